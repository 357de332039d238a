const BY_TOOL: [name: RegExp, language: string][] = [
  [/^execute_office_js$/, 'JavaScript (Office.js)'],
  [/^execute_apps_script$/, 'JavaScript (Apps Script)'],
  [/^powershell$/i, 'PowerShell'],
  [/^(bash|shell|bash_code_execution)$/i, 'Shell'],
  [/^code_execution$/, 'Python'],
]

const EXTENSIONS = {
  TypeScript: 'ts tsx mts',
  JavaScript: 'js jsx mjs cjs',
  Python: 'py',
  Shell: 'sh bash zsh',
  PowerShell: 'ps1',
  SQL: 'sql',
  JSON: 'json',
  YAML: 'yaml yml',
  TOML: 'toml',
  INI: 'ini',
  XML: 'xml',
  HTML: 'html htm',
  CSS: 'css',
  Markdown: 'md',
  Java: 'java',
  Go: 'go',
  Rust: 'rs',
  Ruby: 'rb',
  R: 'r',
  C: 'c h',
  'C++': 'cc cpp hpp',
  'C#': 'cs',
  'Visual Basic': 'bas vb vba',
}

/** The language of what a tool runs, where its name tells. */
export function languageOfTool(tool: string): string | undefined {
  return BY_TOOL.find(([name]) => name.test(tool))?.[1]
}

export function languageOfFile(path: string): string {
  const extension = /\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? ''
  return Object.entries(EXTENSIONS).find(([, known]) => known.split(' ').includes(extension))?.[0] ?? 'Text'
}
