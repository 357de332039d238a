import { z } from 'zod'

const faultSchema = z.object({
  kind: z.enum(['altered', 'removed', 'inserted', 'rewritten', 'truncated', 'bad_signature']),
  sequence: z.number().nullable(),
  session_id: z.string().nullable(),
  description: z.string(),
})
export type Fault = z.infer<typeof faultSchema>

export const reportSchema = z
  .object({
    ok: z.boolean(),
    checked: z.number().describe('Ledger entries'),
    signed_through: z.number().describe('The last entry under a checkpoint by a trusted key'),
    faults: z.array(faultSchema).describe('The first thousand'),
    warnings: z.array(z.string()),
  })
  .meta({ id: 'Integrity' })
export type Report = z.infer<typeof reportSchema>

const MAX_FAULTS = 1000

export class Inspection {
  readonly report: Report

  constructor(report: Report = { ok: true, checked: 0, signed_through: 0, faults: [], warnings: [] }) {
    this.report = report
  }

  get isFull(): boolean {
    return this.report.faults.length >= MAX_FAULTS
  }

  fault(
    kind: Fault['kind'],
    description: string,
    sequence: number | null = null,
    session_id: string | null = null,
  ): void {
    this.report.ok = false
    if (!this.isFull) this.report.faults.push({ kind, sequence, session_id: session_id || null, description })
  }

  warn(warning: string): void {
    if (!this.report.warnings.includes(warning)) this.report.warnings.push(warning)
  }
}
