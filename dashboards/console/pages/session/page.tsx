import type { VNode } from 'preact'
import { useEffect, useMemo, useState } from 'preact/hooks'
import { appName } from '../../../../core/model/app-names.ts'
import type { SessionSupervision } from '../../../../query/api/routes/supervision.ts'
import type { HistoryItem } from '../../../../query/sessions/reviews.ts'
import type { Transcript, Turn } from '../../../../query/transcripts/schema.ts'
import { costLine, usageLine } from '../../../../query/transcripts/wording.ts'
import { api, may, request, withQuery } from '../../api.ts'
import { useList, useLoader } from '../../loading.ts'
import { PageHead } from '../../parts/labels.tsx'
import { Loaded } from '../../parts/states.tsx'
import { plural, when } from '../../words.ts'
import { SessionCases } from '../cases/add.tsx'
import { Custody, SessionFindings } from './custody.tsx'
import { Exports } from './exports.tsx'
import { LinkedFinding, useLinkedFinding } from './finding-place.tsx'
import { AtAGlance } from './glance.tsx'
import { Identity } from './identity.tsx'
import { SessionMemories } from './memories.tsx'
import { NewMark, newTurnIds } from './new-turns.tsx'
import { Review } from './review.tsx'
import { AgentSetup } from './setup.tsx'
import { Reading } from './text.tsx'
import { TurnView } from './turn.tsx'

const [FIRST_TURNS, LATER_TURNS, UNFOLDED_UP_TO] = [30, 100, 30]

type Supervised = Transcript & { supervision: SessionSupervision | null }

/** Shows the first turns at once, and then adds the rest. */
async function readTranscript(id: string, show: (transcript: Supervised) => void, signal: AbortSignal): Promise<void> {
  // This is read first, so that a review never covers a turn that came too late to be shown. A lone turn has none.
  const supervision = await request<SessionSupervision>(api`sessions/${id}/supervision`, { signal }).catch(() => null)
  let turns: Turn[] = []
  let cursor: string | null = null
  do {
    const page: Transcript = await request(
      withQuery(api`sessions/${id}`, { cursor, limit: cursor ? LATER_TURNS : FIRST_TURNS, mask: true }),
      { signal },
    )
    turns = [...turns, ...page.turns]
    show({ ...page, turns, supervision })
    cursor = page.next_cursor
  } while (cursor)
}

export function SessionPage({ id, url }: { id: string; url: URL }): VNode {
  const transcript = useLoader<Supervised>(id, (show, signal) => readTranscript(id, show, signal))
  const { data } = transcript
  const app = data && appName(data.turns.find(({ surface }) => surface)?.surface ?? data.source)
  return (
    <>
      <PageHead
        title={app ? `${app} session` : 'Session'}
        lead={
          data && (
            <>
              {when(data.started_at)} · {plural(data.turn_count, 'turn')} · <code>{id}</code>
            </>
          )
        }
      />
      <Loaded from={transcript}>
        {(loaded) => <Session transcript={loaded} url={url} reload={transcript.reload} />}
      </Loaded>
    </>
  )
}

function Session({ transcript, url, reload }: { transcript: Supervised; url: URL; reload(): void }): VNode {
  const { session_id: sessionId, turns, turn_count } = transcript
  const history = useList<HistoryItem>(api`sessions/${sessionId}/history`, { mask: true })
  const [unfolded, setUnfolded] = useState(turn_count <= UNFOLDED_UP_TO && may('content:read'))
  const terms = useMemo(() => url.searchParams.getAll('q'), [url.search])
  // The linked step unfolds, so the steps are drawn again when the link changes.
  const reading = useMemo(() => ({ sessionId, terms, unfolded }), [sessionId, terms, unfolded, url.hash])
  const finding = useLinkedFinding(url)
  useJump(url, terms[0] ?? finding?.terms[0], turns.length)
  const newTurns = useMemo(() => newTurnIds(turns, transcript.supervision), [transcript])
  function onChange(): void {
    reload()
    history.reload()
  }
  return (
    <div class="session">
      <div class="stack">
        <Identity sessionId={sessionId} attribution={transcript.attribution} onChange={onChange} />
        <AgentSetup setup={transcript} />
        <SessionFindings sessionId={sessionId} onChange={history.reload} />
        <SessionMemories sessionId={sessionId} turns={turns} />
        {!may('content:read') && (
          <p class="notice">Your role shows what happened, without prompts, replies or tool text.</p>
        )}
        <Reading.Provider value={reading}>
          <AtAGlance transcript={transcript} terms={terms} />
          <LinkedFinding.Provider value={finding}>
            {turns.flatMap((turn, index) => [
              ...(newTurns.has(turn.id) ? [<NewMark key={`new ${turn.id}`} />] : []),
              <SteadyTurn key={turn.id} turn={turn} number={index + 1} />,
            ])}
          </LinkedFinding.Provider>
        </Reading.Provider>
        {transcript.next_cursor && (
          <p class="muted" role="status">
            Loading turn {turns.length + 1} of {turn_count}…
          </p>
        )}
      </div>
      <aside class="stack" aria-label="Review and export">
        <Review
          sessionId={sessionId}
          history={history}
          supervision={transcript.supervision}
          newTurns={newTurns.size}
          isLoaded={!transcript.next_cursor}
          isInRound={url.searchParams.has('queue')}
          onChange={onChange}
        />
        <Exports sessionId={sessionId} />
        <SessionCases sessionId={sessionId} />
        {may('govern') && <Custody transcript={transcript} onChange={onChange} />}
        <label class="check">
          <input type="checkbox" checked={unfolded} onChange={() => setUnfolded(!unfolded)} />
          Show tool input and output
        </label>
        <p class="small muted">
          Tokens: {usageLine(transcript.usage)}.
          {transcript.cost_usd !== null && ` Reported cost: ${costLine(transcript.cost_usd)}.`}
        </p>
      </aside>
    </div>
  )
}

/** Memoises a turn, so that it is not rendered again when later turns load. */
function SteadyTurn({ turn, number }: { turn: Turn; number: number }): VNode {
  return useMemo(() => <TurnView turn={turn} number={number} />, [turn, number])
}

/** Goes to the linked turn or step, or else to the first match, as soon as it has been loaded. */
function useJump(url: URL, term: string | undefined, loadedTurns: number): void {
  const [reached, setReached] = useState<{ url: URL; term: string | undefined }>()
  const place = url.hash.slice(1)
  useEffect(() => {
    // A finding's matches can arrive after its step, and are then gone to in their turn.
    // Each click makes a new URL, so a link also works a second time.
    if ((reached?.url === url && reached.term === term) || loadedTurns === 0) return
    const target = document.querySelector(place ? `[data-places~="${CSS.escape(place)}"]` : '.turn mark')
    if (!target || (!place && !term)) return
    document.querySelector('.target')?.classList.remove('target')
    if (place) target.classList.add('target')
    // Scroll twice, because off-screen turns get their real height only once they come near the viewport.
    const show = (): void =>
      (target.querySelector('mark') ?? target).scrollIntoView({
        block: target.matches('.turn') && !term ? 'start' : 'center',
      })
    show()
    setTimeout(show, 100)
    setReached({ url, term })
  }, [url, term, loadedTurns, reached])
}
