export const whole = (number) => Math.round(number).toLocaleString('en-US')

/** One line of results. A missed target is printed as such, and does not stop the run. */
export function report(what, figures, verdict = '', met = true) {
  console.log(`  ${what.padEnd(48)} ${figures}${verdict && `  ${verdict}`}${met ? '' : '  MISSED'}`)
}

export function reportRatio(what, figures, ratio, { atLeast = 0, atMost = Number.POSITIVE_INFINITY }) {
  const target = atLeast ? `at least ${atLeast}` : `at most ${atMost}`
  report(what, figures, `ratio ${ratio.toFixed(2)} (${target})`, ratio >= atLeast && ratio <= atMost)
}

/** Compares the time and the peak memory of a large case with those of a small one. */
export function reportGrowth(what, small, large, limits) {
  const figures = ({ ms, mb }) => `${whole(ms)} ms, ${whole(mb)} MB`
  const ratios = { time: large.ms / small.ms, memory: large.mb / small.mb }
  const verdicts = Object.entries(limits).map(([name, most]) => `${name} ${ratios[name].toFixed(2)} (at most ${most})`)
  const isMet = Object.entries(limits).every(([name, most]) => ratios[name] <= most)
  report(what, `${figures(large)}; ${figures(small)}`, verdicts.join(', '), isMet)
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))]
}
