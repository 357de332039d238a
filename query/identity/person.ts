import type { Database } from '../../core/store/database.ts'
import { readDirectory, typedUser } from './directory.ts'

/** Somebody who was named by an id or an address. An address can pass from one person to the next. */
export interface Person {
  /** As it was typed. */
  name: string
  /** Every spelling under which their sessions may be filed. */
  keys: string[]
  /** Those of `keys` that somebody else has too. They make the person no more than a candidate. */
  sharedKeys: string[]
  /** Set if there are such keys. */
  warning: string | null
}

export async function readPeople(database: Database, names: string[]): Promise<Person[]> {
  const near = await readDirectory(database, names.map(typedUser))
  // Another account may share only an earlier address, which is a link further than the person's own spellings.
  const directory = await readDirectory(
    database,
    names.flatMap((name) => near.spellings(typedUser(name))).map(typedUser),
  )
  return names.map((name) => {
    const keys = near.spellings(typedUser(name))
    const accounts = directory.accountsWith(keys)
    if (accounts.length < 2) return { name, keys, sharedKeys: [], warning: null }
    const resolved = near.resolve(typedUser(name)).id
    const own = accounts.find((id) => id === resolved)
    const others = accounts.filter((id) => id !== own)
    const theirKeys = others.flatMap((id) => directory.spellings(typedUser(id)))
    const sharedKeys = own ? keys.filter((key) => key !== own && theirKeys.includes(key)) : keys
    const warning = own
      ? `${name} shares an address with another account (${others.join(', ')}), so is only a candidate where nothing but that address fits.`
      : `${name} fits several accounts (${others.join(', ')}), so is only a candidate for their sessions; name the person by their id.`
    return { name, keys, sharedKeys, warning }
  })
}

/** The spellings that stand for this person alone. */
export function ownKeysOf({ keys, sharedKeys }: Person): string[] {
  return keys.filter((key) => !sharedKeys.includes(key))
}
