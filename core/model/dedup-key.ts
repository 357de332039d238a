// The dedup key is the part of a record's metadata that is equal in a resent copy. A log record gets a new observed
// time whenever it is emitted or forwarded, so the key omits that time if the record has a more reliable one.

const OBSERVED = '("time":"[1-9]\\d*"),"observed_time":"\\d+"'
const BOTH_TIMES = '"time":"\\d+"(,"observed_time":"\\d+")?'
const OWN_TIME = '"event.timestamp":'
const IS_LOG = '{"signal":"log"'

const [observed, bothTimes] = [new RegExp(OBSERVED), new RegExp(BOTH_TIMES)]

export function dedupKeyOf(metadataJson: string): string {
  if (!metadataJson.startsWith(IS_LOG)) return metadataJson
  return metadataJson.includes(OWN_TIME) ? metadataJson.replace(bothTimes, '') : metadataJson.replace(observed, '$1')
}

const quoted = (text: string): string => `'${text.replaceAll('\\', '\\\\')}'`

/** The SQL equivalent of `dedupKeyOf`, applied to the column `metadata`. */
export const DEDUP_KEY_SQL = `multiIf(NOT startsWith(metadata, ${quoted(IS_LOG)}), metadata,
  position(metadata, ${quoted(OWN_TIME)}) > 0, replaceRegexpOne(metadata, ${quoted(BOTH_TIMES)}, ''),
  replaceRegexpOne(metadata, ${quoted(OBSERVED)}, ${quoted('\\1')}))`
