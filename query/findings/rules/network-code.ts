import type { TextRule } from '../rule.ts'
import { rangesOf } from '../rule.ts'

const CALLS = [
  String.raw`(?:fetch|sendBeacon|urlopen)\s?\(`,
  'new (?:XMLHttpRequest|WebSocket|EventSource)',
  String.raw`(?:requests|httpx|axios)\.(?:get|post|put|request)\s?\(`,
  String.raw`(?:curl|wget|Invoke-WebRequest) [^\n]{0,80}?https?://`,
].join('|')

/** Rules out look-alikes such as `prefetch(` and `cursor.fetch(`, which are not network calls. */
const isCall = new RegExp(
  String.raw`(?<=^|[^\w.]|\b(?:window|self|globalThis|navigator|UrlFetchApp|request)\.)(?:${CALLS})`,
  'g',
)
const RUNS_CODE = /exec|script|^bash$|^powershell$/i

export const networkCode: TextRule = {
  name: 'network_code',
  title: 'Generated code that calls the network',
  severity: 'medium',
  pattern: CALLS,
  locate: (text) => rangesOf(text, isCall, () => true),
  appliesTo: (event, slot) => event.type === 'tool_call' && slot === 'input' && RUNS_CODE.test(event.name ?? ''),
}
