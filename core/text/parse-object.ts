/** For stored JSON that may have been damaged. Text that is no JSON object gives an object without fields. */
export function parseObject<Shape extends object = object>(json: string): Partial<Shape> {
  try {
    return Object(JSON.parse(json))
  } catch {
    return {}
  }
}
