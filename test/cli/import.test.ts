import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCommand } from '../support/product.ts'
import { scratchDirectory } from '../support/scratch.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'

const service = useService()

function run(text, ...options) {
  const file = join(scratchDirectory(), 'log.csv')
  writeFileSync(file, text)
  return runCommand(['import', file, '--url', service.queryUrl, ...options], { AUDIT_TOKEN: ADMIN_TOKEN })
}

test('a dry run shows the rows and stores nothing', async () => {
  const file = 'time,email,ip\n2026-03-25 10:00,a@demo.example,198.51.100.1'
  expect(await run(file, '--dry-run', '--time-zone', 'Europe/Oslo')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/2026-03-25T09:00:00.*a@demo\.example.*198\.51\.100\.1/),
  })
  expect(await service.importLog(file, '?time_zone=Europe/Oslo')).toMatchObject({ imported: 1, warnings: [] })
})

test('an import in which every row is skipped fails', async () => {
  expect(await run('time,email\nsoon,a@demo.example')).toMatchObject({ code: 1 })
})

test('a file that can match nothing says so, and an unknown encoding is refused', async () => {
  const file = 'time,email,place\n2026-03-25 10:00,b@demo.example,198.51.100.1'
  expect((await service.importLog(file)).warnings).toEqual([expect.stringContaining('can match no session')])
  expect(await service.importLog(file, '?encoding=base64')).toMatchObject({ status: 400 })
})
