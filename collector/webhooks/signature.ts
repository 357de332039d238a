import type { IncomingHttpHeaders } from 'node:http'
import { Webhook, WebhookVerificationError } from 'standardwebhooks'
import { PlainError } from '../../core/errors.ts'
import { Refusal } from '../refusal.ts'

const HEADERS = ['webhook-id', 'webhook-timestamp', 'webhook-signature']

export type Signature = Record<string, string>
/** Throws a Refusal unless the body was signed with the connector's secret, in the last five minutes. */
export type SignatureCheck = (body: Buffer, signature: Signature) => void

/** Call this before reading the body, so that a request that cannot be genuine costs no memory. */
export function signatureIn(headers: IncomingHttpHeaders): Signature {
  if (!HEADERS.every((name) => headers[name]))
    throw new Refusal('unauthorized', `A webhook needs the headers ${HEADERS.join(', ')}.`)
  return Object.fromEntries(HEADERS.map((name) => [name, String(headers[name])]))
}

export function signatureCheck(connector: string, secret: string): SignatureCheck {
  const webhook = verifierOf(connector, secret)
  return (body, signature) => {
    try {
      webhook.verify(body, signature, { jsonParse: false })
    } catch (error) {
      if (!(error instanceof WebhookVerificationError)) throw error
      throw new Refusal(
        'unauthorized',
        "The signature does not match webhook_secret, or its time is over five minutes from the collector's.",
      )
    }
  }
}

function verifierOf(connector: string, secret: string): Webhook {
  try {
    return new Webhook(secret)
  } catch {
    // The library's own message may quote the secret.
    throw new PlainError(
      `The webhook_secret of the connector ${connector} is not whole; copy it again from the Console.`,
    )
  }
}
