import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { readConfigFile } from '../../core/settings/config-file.ts'
import { scratchDirectory } from '../support/scratch.ts'

function read(text, encoding, addBOM = false) {
  const directory = scratchDirectory()
  writeFileSync(join(directory, 'config.yaml'), iconv.encode(text, encoding, { addBOM }))
  writeFileSync(join(directory, 'value.txt'), iconv.encode('value\r\n', encoding, { addBOM }))
  return readConfigFile(join(directory, 'config.yaml'), {}, 'all').metadata_attributes
}

test.each([
  ['utf-8', true],
  ['utf-16le', true],
  ['utf-16be', false],
  ['windows-1252', false],
])('a config file and a file that it names are read from %s', (encoding, addBOM) => {
  expect(read(`metadata_attributes:\r\n  - Größe\r\n  - \${file:value.txt}\r\n`, encoding, addBOM)).toEqual([
    'Größe',
    'value',
  ])
})

test('an encoding in doubt stops the start, unless only a comment depends on it', () => {
  expect(() => read('metadata_attributes: [部署]', 'shift_jis')).toThrow(/shift_jis.*save it as UTF-8/)
  expect(read('# 部署\nmetadata_attributes: [team]', 'shift_jis')).toEqual(['team'])
})
