import { PRODUCT_NAMES } from '../../core/model/app-names.ts'
import { userLabel } from '../../core/model/user-names.ts'
import { deedLine, periodLine } from '../cases/wording.ts'
import type { HistoryItem } from '../sessions/reviews.ts'
import { FILES } from './bundle-format.ts'
import type { CaseIndex } from './case-bundle-format.ts'

const STYLE = `
  @page { margin: 18mm }
  body { font: 10.5pt/1.5 system-ui, sans-serif; color: #1c2230; background: #fff; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
  h1 { font-size: 1.35rem } h2 { font-size: 1.05rem; margin: 2rem 0 .3rem; break-after: avoid } h1, dd, a, .note { overflow-wrap: anywhere }
  dl { display: grid; grid-template-columns: 7rem 1fr; gap: .2rem 1rem } dt, th, .about { color: #4d5668 } dd { margin: 0 }
  table { width: 100%; border-collapse: collapse; font-size: .85rem } tr { break-inside: avoid }
  th, td { text-align: left; vertical-align: top; padding: .3rem .6rem .3rem 0; border-bottom: 1px solid #dde1e8 }
  th, time { white-space: nowrap } p { margin: .3rem 0 } .note { white-space: pre-wrap; unicode-bidi: plaintext }
  @media print { body { margin: 0; max-width: none } }`

const LEVELS_NOTE = `Attribution says how the user is known. <b>Verified</b>: their sign-in vouched for them.
<b>Assigned</b>: a reviewer named them. <b>Linked</b>: an exact key matches an identity log. <b>Asserted</b>: only the
records name them. <b>Inferred</b>: address, app and time fit, which is not proof. Each transcript gives its evidence.`

export const htmlText = (value: string): string => value.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`)
const utc = (time: string): string => `${time.slice(0, 16).replace('T', ' ')} UTC`
const timeCell = (time: string): string => `<time>${htmlText(utc(time))}</time>`
const product = (source: string): string => htmlText(PRODUCT_NAMES.get(source) ?? source)

/** The page that counsel reads. It has no script, and everything that a sender or a reviewer wrote is escaped. */
export function* caseIndexHtml(index: CaseIndex, history: HistoryItem[]): Generator<string> {
  const { case: head, sessions, candidates, unproven, expired } = index
  const facts = {
    People: head.users.join(', ') || 'None; its sessions were added one by one or from a search',
    Period: periodLine(head, utc),
    Status: head.status,
    Opened: `${utc(head.created_at)} by ${head.created_by}`,
    Exported: `${utc(index.made_at)} by ${index.made_by}`,
    'Case id': head.id,
  }
  yield `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${htmlText(head.name)}</title><style>${STYLE}</style></head><body><main>
<h1>${htmlText(head.name)}</h1>
<dl>${Object.entries(facts)
    .map(([name, value]) => `<dt>${name}</dt><dd>${htmlText(value)}</dd>`)
    .join('')}</dl>
<p class="about">${FILES.readme} says how to check that nothing here has been changed.</p>\n`

  const columns = ['Transcript', 'Started', 'User', 'Attribution', 'Product', 'Turns', 'Review', 'Included as']
  yield* section(`Sessions (${sessions.length})`, LEVELS_NOTE, columns, sessions, (session) => [
    `<a href="${session.folder}${FILES.html}">${htmlText(session.session_id)}</a>`,
    timeCell(session.started_at),
    htmlText(session.attribution.user ? userLabel(session.attribution.user) : 'not known'),
    session.attribution.level,
    product(session.source),
    String(session.turn_count),
    htmlText(session.review),
    session.membership === 'added' ? 'added' : 'theirs',
  ])
  if (candidates.length > 0) {
    const about =
      "One of the people is only a candidate for these. They may be somebody else's, so their transcripts are left out."
    yield* mentions('Possibly theirs', about, candidates)
  }
  if (unproven.length > 0) {
    const about =
      'These turns have no session. The evidence says that they are theirs, but the ledger does not prove it, so their transcripts are left out. The operator can export each by its id.'
    yield* mentions('Theirs, without proof', about, unproven)
  }
  if (expired.length > 0) {
    const about = 'These were added to the case, and retention has removed their records since.'
    yield* section(`Expired (${expired.length})`, about, ['Session'], expired, (id) => [htmlText(id)])
  }
  const about = index.notes ? '' : 'The texts of notes were left out of this bundle.'
  yield* section('History', about, ['When', 'Who', 'What'], history, (item) => [
    timeCell(item.time),
    htmlText(item.by ?? ''),
    htmlText(deedLine(item, utc)) + (item.comment?.text ? `<p class="note">${htmlText(item.comment.text)}</p>` : ''),
  ])
  yield '</main></body></html>\n'
}

function mentions(title: string, about: string, items: CaseIndex['candidates']): Generator<string> {
  return section(
    `${title} (${items.length})`,
    about,
    ['Session', 'Started', 'Attribution', 'Product'],
    items,
    (one) => [htmlText(one.session_id), timeCell(one.started_at), one.level, product(one.source)],
  )
}

function* section<Item>(
  title: string,
  about: string,
  columns: string[],
  items: Item[],
  cellsOf: (item: Item) => string[],
): Generator<string> {
  yield `<h2>${title}</h2>${about && `<p class="about">${about}</p>`}
<table><thead><tr><th scope="col">${columns.join('</th><th scope="col">')}</th></tr></thead><tbody>\n`
  for (const item of items) yield `<tr><td>${cellsOf(item).join('</td><td>')}</td></tr>\n`
  yield '</tbody></table>\n'
}
