/** An error whose message is meant for the caller of the API, with the HTTP status to answer. */
export class Problem extends Error {
  readonly status: number

  constructor(status: number, detail: string) {
    super(detail)
    this.status = status
  }
}

export function noSuchSession(): Problem {
  return new Problem(404, 'There is no session with this id.')
}
