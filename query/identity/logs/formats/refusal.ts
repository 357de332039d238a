export const REFUSED = 'the request was not authorised'
export const NOT_A_PERSON = 'it was made by a service, not by a person'

const REFUSAL = /^(40[137](?!\d)|unauthori[sz]ed|unauthenticated|forbidden|denied|access ?denied)/i

/** A gateway logs the name that a caller offered even when it turns them away, so such a row proves nothing. */
export function isRefusal(status: string | undefined): boolean {
  return status !== undefined && REFUSAL.test(status)
}
