import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { dryRun } from '../support/identity-logs.ts'

const log = (names) => `time,email,name,ip\n${names.map((name) => `2026-03-25 10:00,a@b,${name},::1\n`).join('')}`
const namesIn = ({ preview }) => preview.map(({ user }) => user.name)

test.each([
  ['windows-1252', 'Zoë O’Neil,João Conceição,Päivi Määttä,Þórður'],
  [
    'shift_jis',
    'さとう ゆうこ,たなか けんいち,すずき いちろう,たかはし まこと,いとう あきこ,山田 はなこ,こばやし しんじ',
  ],
  ['windows-1251', 'Иван Петров,Мария Смирнова,Алексей Иванов'],
])('%s is detected, and named', async (encoding, list) => {
  const result = await dryRun(iconv.encode(log(list.split(',')), encoding))
  expect(namesIn(result)).toEqual(list.split(','))
  expect(result.warnings).toEqual([expect.stringContaining(encoding)])
})

test.each([
  ['shift_jis', '鈴木'],
  ['gb18030', '李娜'],
  ['euc-kr', '이철수'],
  ['windows-1250', 'Michał Wałęsa'],
])('one name in %s is not guessed at', async (encoding, name) => {
  const file = iconv.encode(log([name]), encoding)
  await expect(dryRun(file)).rejects.toThrow(/line 2 .*--encoding/)
  expect(await dryRun(file, { encoding })).toMatchObject({ preview: [{ user: { name } }], warnings: [] })
})

test('stray bytes outside the names do not stop an import', async () => {
  const file = Buffer.from('time,email,ip,note\n2026-03-25 10:00,a@b,::1,\xc0\xee\xc4\xc8', 'latin1')
  expect(await dryRun(file)).toMatchObject({ usable: 1 })
})

test('a byte order mark outranks the option', async () => {
  expect(namesIn(await dryRun(`\ufeff${log(['Zoë'])}`, { encoding: 'gbk' }))).toEqual(['Zoë'])
})
