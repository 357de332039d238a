import { hash } from 'node:crypto'
import { normaliseAddress } from '../../../core/address.ts'
import { officeAppOf, surfaceOf } from '../../../core/model/office-app.ts'
import { asName } from '../../../core/sources/values.ts'
import { type Decoding, UnreadableFileError } from '../../../core/text/decode.ts'
import type { Identity } from '../directory.ts'
import type { Sighting } from '../identity-log.ts'
import { type DateOrder, type Readings, timeReader } from './log-times.ts'
import { formatOf, readRows, unknownFormat } from './read-rows.ts'
import type { Line, LogFields, LogFormat } from './row.ts'
import { unknownEncoding } from './warnings.ts'

export interface ImportOptions extends Decoding {
  name?: string
  dateOrder?: DateOrder
  timeZone?: string
  /** The Entra apps whose sign-ins count. */
  appIds: string[]
}

export type Outcome = { line: number; log: Sighting['log'] | undefined } & ({ sighting: Sighting } | { reason: string })

interface Dated {
  line: number
  fields: LogFields
  readings: Readings
}

const MAX_UNDECIDED = 200_000

/**
 * Yields a sighting, or a reason for skipping, for each row of a log. Rows whose day and month could be swapped are
 * held back until another row shows the date order.
 */
export async function* readSightings(file: AsyncIterable<Buffer>, options: ImportOptions): AsyncGenerator<Outcome[]> {
  const [readTime, readUtcTime] = [timeReader(options.timeZone), timeReader()]
  const undecided: Dated[] = []
  let order = options.dateOrder
  let format: LogFormat | undefined
  let hasRows = false
  let firstFault: string | undefined
  let candidates: string[] | undefined
  const onGuess: Decoding['onGuess'] = (guess) => {
    candidates = guess.candidates
    options.onGuess?.(guess)
  }

  function read(next: Line): Outcome[] {
    const { line } = next
    if ('format' in next) {
      format = next.format
      return []
    }
    if ('row' in next) format ??= formatOf(next.row)
    if ('row' in next) hasRows = true
    else firstFault ??= `line ${line} was skipped because ${next.fault}`
    const fields = 'fault' in next ? next.fault : (format?.read(next.row, options.appIds) ?? 'it is in no known format')
    if (typeof fields === 'string' || !format) {
      return [{ line, log: format?.name, reason: String(fields) }]
    }
    // A garbled name could not be mended later, because importing the row again adds nothing.
    if (candidates && /[^ -~]/.test([fields.time, fields.userId, fields.email, fields.upn, fields.name].join())) {
      throw new UnreadableFileError(unknownEncoding(candidates, line))
    }
    if (fields.zone === 'local' && !options.timeZone && fields.time && !/(z|[+-]\d\d:\d\d)$/i.test(fields.time)) {
      throw new UnreadableFileError('The times are local; name their zone with time_zone (--time-zone).')
    }
    const readings = (fields.zone === 'utc' ? readUtcTime : readTime)(fields.time ?? '')
    const { dmy, mdy } = readings
    if (dmy !== mdy && (dmy === undefined || mdy === undefined)) order ??= dmy === undefined ? 'mdy' : 'dmy'
    const dated = { line, fields, readings }
    if (!order && dmy !== mdy) {
      undecided.push(dated)
      return []
    }
    const [known, ready] = [format, order ? [...undecided.splice(0), dated] : [dated]]
    return ready.map((row) => outcomeOf(row, order ?? 'dmy', known, options))
  }

  for await (const lines of readRows(file, { encoding: options.encoding, onGuess })) {
    yield lines.flatMap(read)
    if (undecided.length > MAX_UNDECIDED) break
  }
  if (!format && hasRows) throw unknownFormat()
  if (!format && firstFault) throw new UnreadableFileError(`No row of the file can be read; ${firstFault}.`)
  if (undecided[0]) {
    throw new UnreadableFileError(
      `Day and month cannot be told apart in "${undecided[0].fields.time}" on line ${undecided[0].line}; ` +
        'set date_order (--date-order) to dmy or mdy.',
    )
  }
}

function outcomeOf(
  { line, fields, readings }: Dated,
  order: DateOrder,
  format: LogFormat,
  options: ImportOptions,
): Outcome {
  const log = format.name
  const skip = (reason: string): Outcome => ({ line, log, reason })
  const time = readings[order]
  const logged = identityOf(fields, log === 'entra')
  // The first address of a forwarded list is the client's.
  const address = normaliseAddress(fields.address?.split(',')[0])
  if (!fields.time) return skip('it has no time')
  if (time === undefined) {
    const inOtherOrder = readings.dmy ?? readings.mdy
    return skip(
      inOtherOrder ? 'its day and month are in another order than the rest' : 'its time is not a valid date and time',
    )
  }
  if (!logged) return skip('it names no user')
  const identity = withoutFalseAddresses(logged)
  const keys = {
    address,
    surface: surfaceOf(officeAppOf(fields.userAgent).app),
    session_id: asName(fields.sessionId),
    bootstrap_id: asName(fields.bootstrapId),
    request_ids: (fields.requestIds ?? [])
      .map(asName)
      .filter((id, index, all): id is string => id !== null && all.indexOf(id) === index),
  }
  if (fields.address && !address && !keys.session_id && !keys.bootstrap_id && keys.request_ids.length === 0) {
    return skip('its IP address is not valid')
  }
  // The time is rounded down to the second, because some exports of the same row drop the milliseconds.
  const dedupKey = fields.rowId ?? [Math.floor(time / 1000), logged.id?.toLowerCase(), logged.email, keys]
  const id = hash('sha256', JSON.stringify([log, dedupKey])).slice(0, 32)
  const origin = `${options.name ?? 'an imported file'}, line ${line}`
  const { surface, session_id, bootstrap_id, request_ids } = keys
  return {
    line,
    log,
    sighting: { id, log, origin, time, identity, address, surface, session_id, bootstrap_id, request_ids },
  }
}

/**
 * Entra sometimes logs an object id or a phone number as the principal name. A value that is no address must not be
 * shown as one, but still identifies the user if nothing else does.
 */
function withoutFalseAddresses(identity: Identity): Identity {
  const upn = identity.upn?.includes('@') ? identity.upn : null
  if (identity.email === null || identity.email.includes('@')) return identity
  return { ...identity, id: identity.id ?? (upn ? null : identity.email), email: upn, upn }
}

function identityOf({ userId, email, upn, name }: LogFields, entra: boolean): Identity | undefined {
  const lower = (text: string | undefined): string | null => asName(text?.toLowerCase())
  const isAddress = userId?.includes('@')
  const id = isAddress ? null : entra ? lower(userId) : asName(userId)
  const address = lower(email ?? upn ?? (isAddress ? userId : undefined))
  if (!id && !address) return undefined
  return {
    id,
    email: address,
    name: asName(name),
    upn: lower(upn ?? (isAddress ? userId : undefined)),
    entra: entra && id !== null,
  }
}
