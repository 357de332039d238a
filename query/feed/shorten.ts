import type { Content } from '../../core/model/content.ts'
import type { EventContent, FeedEvent } from './feed.ts'

const LENGTHS = [256_000, 64_000, 16_000, 8000, 4000, 2000, 1000, 250, 0]

/** Shortens the event's content until it fits a receiver's limit. Shortened pieces are marked as truncated. */
export function withShorterContent(event: FeedEvent, fits: (event: FeedEvent) => boolean): FeedEvent {
  const { content } = event
  if (!content || fits(event)) return event
  for (const length of LENGTHS) {
    const shorter = { ...event, content: cut(content, length) }
    if (fits(shorter)) return shorter
  }
  return { ...event, content: undefined }
}

function cut({ status, attributes, ...pieces }: EventContent, length: number): EventContent {
  const cutPiece = (piece: Content | null): Content | null =>
    piece?.text && piece.text.length > length
      ? { ...piece, text: piece.text.slice(0, length).toWellFormed(), truncated: true }
      : piece
  const json = JSON.stringify(attributes)
  return {
    status,
    ...Object.fromEntries(Object.entries(pieces).map(([slot, piece]) => [slot, cutPiece(piece)])),
    attributes: json.length > Math.max(length, 2) ? { truncated: json.slice(0, length).toWellFormed() } : attributes,
  }
}
