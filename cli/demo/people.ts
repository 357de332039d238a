import { Random } from './random.ts'

/** A generated employee. None of them is a real person. */
export interface Person {
  id: string
  email: string
  name: string
  /** From the ranges that are reserved for documentation. */
  address: string
  platform: string
}

const JOBS = ['analyst', 'counsel', 'controller', 'banker', 'auditor']

export function person(index: number): Person {
  const random = new Random(index + 1_000_000)
  const [job, number] = [JOBS[index % JOBS.length], String(index + 1).padStart(2, '0')]
  return {
    id: random.uuid(),
    email: `${job}-${number}@demo.example`,
    name: `Demo ${job} ${number}`,
    address: index < 250 ? `198.51.100.${index + 1}` : `2001:db8::${index.toString(16)}`,
    platform: random.pick(['PC', 'PC', 'PC', 'Mac', 'OfficeOnline']),
  }
}
