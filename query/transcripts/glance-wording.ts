import type { Glance, GlanceLine } from './glance.ts'
import { number } from './wording.ts'

export const NONE = 'None recorded'

export function placeLine({ times, turn }: GlanceLine): string {
  return times === 1 ? `turn ${turn}` : `${number(times)} times, first in turn ${turn}`
}

export const moreLine = (steps: number): string => `and ${number(steps)} more ${steps === 1 ? 'step' : 'steps'}`

/** What the glance leaves out. */
export function glanceNotes({ foreign, lacksContent }: Glance): string[] {
  const steps = foreign === 1 ? '1 prompt or step' : `${number(foreign)} prompts or steps`
  return [
    foreign > 0 && `This leaves out ${steps} that the session's owner cannot be shown to have sent.`,
    lacksContent && 'Documents and other names are left out where content is withheld or gone.',
  ].filter((note) => note !== false)
}
