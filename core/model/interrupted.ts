/** The error type of work that the user broke off. It stands apart from the schemas, since the console loads it too. */
export const INTERRUPTED = 'interrupted'
