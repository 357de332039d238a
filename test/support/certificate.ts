import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { isIP } from 'node:net'
import { join } from 'node:path'
import { scratchDirectory } from './scratch.ts'
import { toolPath } from './tools.ts'

/** A certificate for these host names and addresses, which is also its own authority. */
export function selfSignedCertificate(names) {
  const directory = scratchDirectory()
  const [keyPath, certPath] = [join(directory, 'key.pem'), join(directory, 'cert.pem')]
  const altNames = names.map((name) => `${isIP(name) ? 'IP' : 'DNS'}:${name}`).join(',')
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', '-keyout', keyPath, '-out', certPath]
  const subject = ['-subj', `/CN=${names[0]}`, '-addext', `subjectAltName=${altNames}`]
  execFileSync(toolPath('openssl') ?? 'openssl', [...request, ...subject], { stdio: 'pipe' })
  return { key: readFileSync(keyPath, 'utf8'), cert: readFileSync(certPath, 'utf8'), keyPath, certPath }
}
