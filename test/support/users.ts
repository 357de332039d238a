import { signIngestToken } from '../../collector/ingest-token.ts'

/** Give the product this as AUDIT_SECRET, and it accepts the tokens of `as`. */
export const SECRET = 'a secret that only the tests use, of full length'

export const userNamed = (name) => ({ id: `oid-${name}`, email: `${name}@demo.example`, name })

/** The headers of a user's own ingest token, as /bootstrap would have issued it. */
export const as = (name, issuedAt = Date.now()) => ({
  authorization: `Bearer ${signIngestToken(SECRET, userNamed(name), `call-of-${name}`, issuedAt)}`,
})
