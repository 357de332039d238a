export interface ServerAddress {
  origin: string
  username: string
  password: string
  database: string
}

export function parseAddress(address: string): ServerAddress {
  const { origin, username, password, pathname } = new URL(address)
  return {
    origin,
    username: decodeURIComponent(username) || 'default',
    password: decodeURIComponent(password),
    database: pathname.replaceAll('/', '') || 'default',
  }
}
