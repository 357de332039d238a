import type { Genre } from './prose.ts'
import * as tools from './tools.ts'

/** What somebody asks for, and the tools that the agent answers with. */
export type Task = [prompt: string, ...uses: tools.Tool[]]

export interface App {
  surface: string
  name: string
  document: string
  genre: Genre
  tasks: Task[]
}

export const EXCEL: App = {
  surface: 'sheet',
  name: 'excel',
  document: '{{unit}} forecast.xlsx',
  genre: 'analysis',
  tasks: [
    ['Why is {{metric}} off budget for {{region}}? Show me the biggest drivers.', tools.readCells, tools.searchCells],
    ['Add a variance column and flag anything over {percent}.', tools.readCells, tools.writeCells],
    ['Reconcile this tab with the ledger extract and list what does not match.', tools.readCells, tools.readCells],
    [
      'Roll the forecast forward to {period}, allowing for {cause}.',
      tools.readCells,
      tools.writeCells,
      tools.readCells,
    ],
    ['How does our {{metric}} compare with peers in {{region}}?', tools.readCells, tools.webSearch],
    ['この表の予算と実績の差異を分析して、主な要因を三つ挙げてください。', tools.readCells],
    ['Prüfe die Formeln in Spalte F und erkläre die größten Abweichungen.', tools.readCells, tools.writeCells],
  ],
}

export const WORD: App = {
  surface: 'doc',
  name: 'word',
  document: '{{unit}} {{paper}}.docx',
  genre: 'legal',
  tasks: [
    ['Summarise what {party} must do under this {{paper}}.', tools.readSection, tools.readSection],
    ['Tighten clause {clause} so that {party} has to {duty}.', tools.readSection, tools.proposeEdits],
    ['Write a commentary on {{metric}} for {audience}, in plain language.', tools.readSection, tools.editText],
    ['Is the liability cap in line with market practice in {{region}}?', tools.readSection, tools.webSearch],
    ['Are there open tickets for {{unit}} that I should mention?', tools.connector],
    ['What is the difference between a covenant and a condition precedent?'],
  ],
}

export const POWERPOINT: App = {
  surface: 'slide',
  name: 'powerpoint',
  document: '{{unit}} review.pptx',
  genre: 'analysis',
  tasks: [
    ['Add a summary slide on {{metric}} for {audience}.', tools.readSlide, tools.scriptSlide, tools.verifySlides],
    ['Check that the figures agree from slide to slide.', tools.readSlide, tools.readSlide, tools.readSlide],
    ['This slide is too dense. Cut it to three points about {{region}}.', tools.readSlide, tools.scriptSlide],
  ],
}

const OUTLOOK: App = {
  surface: 'mail',
  name: 'outlook',
  document: '',
  genre: 'mail',
  tasks: [
    ['Summarise this thread. What do I owe {{unit}}, and by when?', tools.readThread],
    ['Draft a polite reply saying that we will {action} by {day}.', tools.readThread, tools.writeDraft],
    ['Rédige une réponse courte en français pour confirmer la réunion.', tools.readThread, tools.writeDraft],
  ],
}

/** An app is listed several times to make it more likely to be picked. */
export const APPS: App[] = [EXCEL, EXCEL, EXCEL, WORD, WORD, POWERPOINT, OUTLOOK]
