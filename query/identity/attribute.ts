import { HOUR } from '../../core/clock.ts'
import type { Attribution, Evidence, Level } from '../../core/model/attribution.ts'
import type { User } from '../../core/model/user.ts'
import { userKeys } from '../../core/model/user-names.ts'
import { compareText } from '../records/step-groups.ts'
import type { Background, CaseFile, Match } from './case-file.ts'
import * as words from './evidence-wording.ts'
import { HOUSEHOLD, MAX_CANDIDATES, WINDOW } from './identity-log.ts'
import { isRevoked } from './revocations.ts'

type Piece = Omit<Evidence, 'disagrees'>

/**
 * One kind of evidence about a session. `levels` gives the attribution level when it points to one person, and when it
 * points to several.
 */
interface Line {
  people: User[]
  levels: [one: Level, several: Level]
  pieces: Piece[]
}

const DESCRIBED_CANDIDATES = 5

/**
 * Decides whose session it is. The strongest kind of evidence wins. Weaker evidence is still listed, and is marked if
 * it points to someone else.
 */
export function attribute(caseFile: CaseFile, background: Background): Attribution {
  const { directory } = background
  const { lines, deciding } = (caseFile.signals.connector ? weighForConnector : weigh)(caseFile, background)
  const people = deciding?.people ?? []
  const user = people.length === 1 ? (people[0] ?? null) : null
  const isNamed = (other: User): boolean => people.some((person) => directory.isSame(person, other))
  const shown = lines.filter((line) => line === deciding || line.levels[0] !== 'inferred' || line.people.length === 1)
  return {
    level: deciding?.levels[user ? 0 : 1] ?? 'none',
    user,
    candidates: user ? [] : people.slice(0, MAX_CANDIDATES).map((person) => ({ user: person })),
    evidence: shown
      .flatMap(({ pieces }) => pieces)
      .map((piece) => ({ ...piece, disagrees: piece.level !== 'none' && piece.user !== null && !isNamed(piece.user) })),
  }
}

type Weighed = { lines: Line[]; deciding: Line | undefined }

const namesAnyone = ({ people }: Line): boolean => people.length > 0

function weigh(caseFile: CaseFile, background: Background): Weighed {
  const lines = [byToken, byAssignment, byExactKey, byClaim, byAddress].map((line) => line(caseFile, background))
  const [tokens, assignment] = lines
  // A reviewer can settle a conflict between verified users, but cannot overrule a single verified user.
  const settled = tokens && tokens.people.length > 1 && assignment?.people.length
  return { lines, deciding: settled ? assignment : lines.find(namesAnyone) }
}

/** Anyone can post records under the id of a session that a connector read. Their tokens are listed, and decide nothing. */
function weighForConnector(caseFile: CaseFile, background: Background): Weighed {
  const own = { ...caseFile, matches: caseFile.matches.filter(({ by }) => by === 'session') }
  const lines = [byAssignment, byExactKey, byService].map((line) => line(own, background))
  return { lines: [...lines, byToken(caseFile, background)], deciding: lines.find(namesAnyone) }
}

function distinct(users: User[], { directory }: Background): User[] {
  const people: User[] = []
  const byKey = new Map<string, User[]>()
  for (const user of users) {
    // Two users can be one person only if they share an id or an address.
    const keys = userKeys(user)
    if (keys.some((key) => byKey.get(key)?.some((person) => directory.isSame(person, user)))) continue
    people.push(user)
    for (const key of keys) byKey.set(key, [...(byKey.get(key) ?? []), user])
  }
  return people
}

function lineOf(levels: Line['levels'], pieces: Piece[], background: Background): Line {
  const users = pieces.flatMap(({ level, user }) => (level !== 'none' && user ? [user] : []))
  return { levels, pieces, people: distinct(users, background) }
}

function byToken({ signals }: CaseFile, { revocations }: Background): Line {
  const pieces = signals.tokens.map((token): Piece => {
    const revoked = isRevoked(token, token.first_received, revocations)
    return {
      level: revoked ? 'none' : 'verified',
      user: token.user,
      description: words.describeToken(token, revoked, isRevoked(token, token.last_received, revocations)),
    }
  })
  // People are told apart by Entra object id alone, because two accounts can have had the same email address.
  const people = new Map(pieces.flatMap(({ level, user }) => (level === 'verified' && user ? [[user.id, user]] : [])))
  if (people.size > 0 && signals.shared) pieces.push({ level: 'none', user: null, description: words.PARTLY_SHARED })
  return { levels: ['verified', 'conflict'], pieces, people: [...people.values()] }
}

function byAssignment({ assignments }: CaseFile, background: Background): Line {
  const pieces = assignments.toReversed().map(
    (assignment, age): Piece => ({
      level: age === 0 ? 'assigned' : 'none',
      user: background.directory.resolve(assignment.user),
      description: words.describeAssignment(assignment, age === 0),
    }),
  )
  return lineOf(['assigned', 'assigned'], pieces, background)
}

function pieceFor(match: Match, level: Level, { directory }: Background): Piece {
  const user = directory.resolve(match.user)
  return { level, user, description: words.describeMatch(match, user) }
}

function byExactKey({ matches }: CaseFile, background: Background): Line {
  const pieces = matches.filter(({ by }) => by !== 'address').map((match) => pieceFor(match, 'linked', background))
  return lineOf(['linked', 'ambiguous'], pieces, background)
}

function byClaim({ signals }: CaseFile, background: Background): Line {
  const fullestFirst = (a: User, b: User): number =>
    userKeys(b).length - userKeys(a).length || compareText(userKeys(a).join(), userKeys(b).join())
  const users = signals.claimed.toSorted(fullestFirst).map((user) => background.directory.resolve(user))
  const pieces = distinct(users, background).map(
    (user): Piece => ({ level: 'asserted', user, description: words.describeClaim(user) }),
  )
  return lineOf(['asserted', 'ambiguous'], pieces, background)
}

function byService({ signals }: CaseFile, background: Background): Line {
  const users = (signals.connector?.users ?? []).map((user) => background.directory.resolve(user))
  const pieces = users.map((user): Piece => ({ level: 'asserted', user, description: words.describeMetadata(user) }))
  return lineOf(['asserted', 'ambiguous'], pieces, background)
}

function byAddress({ matches }: CaseFile, background: Background): Line {
  const levels: Line['levels'] = ['inferred', 'ambiguous']
  const peopleIn = (chosen: Match[]): User[] =>
    distinct(
      chosen.map(({ user }) => background.directory.resolve(user)),
      background,
    )
  const all = matches.filter(({ by }) => by === 'address')
  const everyone = peopleIn(all)
  const isCrowded = everyone.length > HOUSEHOLD
  const inTheHour = isCrowded ? [] : all.filter(({ lead_ms = 0 }) => lead_ms <= HOUR && lead_ms >= -WINDOW.after)
  const [chosen, people] = inTheHour.length > 0 ? [inTheHour, peopleIn(inTheHour)] : [all, everyone]
  if (people.length <= 1)
    return { levels, people, pieces: chosen.map((match) => pieceFor(match, 'inferred', background)) }
  const pieces = chosen.slice(0, DESCRIBED_CANDIDATES).map((match) => pieceFor(match, 'ambiguous', background))
  const { length } = people
  const crowd = words.describeCrowd(Math.min(length, MAX_CANDIDATES), length > MAX_CANDIDATES)
  return {
    levels,
    people,
    pieces: isCrowded ? [...pieces, { level: 'ambiguous', user: null, description: crowd }] : pieces,
  }
}
