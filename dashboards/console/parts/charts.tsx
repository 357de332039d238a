import { scaleBand, scaleLinear } from 'd3-scale'
import type { VNode } from 'preact'
import { compact, count, TIME_ZONE } from '../words.ts'

export interface Bucket {
  start: string
  end: string
  label: string
}

export interface Point {
  time: string
  name: string
  count: number
}

export interface BarChartProps {
  title: string
  buckets: Bucket[]
  points: Point[]
  nameOf?(name: string): string
  /** The order of the series, which keeps their colours the same from chart to chart. */
  order?: string[]
  linkTo(bucket?: Bucket, name?: string): string
}

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [480, 170, 42, 22]
const COLOURS = 7

/** Stacked bars over time. A bar leads to its sessions, and so does a series in the legend. */
export function BarChart({ title, buckets, points, nameOf, order = [], linkTo }: BarChartProps): VNode {
  const present = new Set(points.filter((point) => point.count > 0).map(({ name }) => name))
  const names = [...new Set([...order, ...present])]
  const colour = (name: string): string => `series-${names.indexOf(name) % COLOURS}`
  const stacks = buckets.map((bucket) => {
    let total = 0
    const inside = points.filter(({ time, count }) => count > 0 && time >= bucket.start && time < bucket.end)
    const parts = inside
      .sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name))
      .map((point) => {
        total += point.count
        return { ...point, top: total }
      })
    return { bucket, parts, total }
  })
  const x = scaleBand(
    buckets.map(({ start }) => start),
    [LEFT, WIDTH],
  ).padding(0.25)
  const y = scaleLinear([0, Math.max(4, ...stacks.map(({ total }) => total))], [HEIGHT - BOTTOM, 8]).nice(4)
  const labelEvery = Math.ceil(buckets.length / 8)

  return (
    <section class="card chart">
      <h2>
        {title} <span class="zone">{TIME_ZONE} time</span>
      </h2>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} aria-label={title}>
        {y.ticks(4).map((tick) => (
          <g key={tick}>
            <line x1={LEFT} x2={WIDTH} y1={y(tick)} y2={y(tick)} />
            <text x={LEFT - 8} y={y(tick) + 4} text-anchor="end">
              {compact(tick)}
            </text>
          </g>
        ))}
        {stacks.map(({ bucket, parts, total }, index) => {
          const left = x(bucket.start) ?? 0
          const split = nameOf ? parts.map((part) => `\n${nameOf(part.name)}: ${count(part.count)}`).join('') : ''
          return (
            <g key={bucket.start}>
              {index % labelEvery === 0 && (
                <text x={left + x.bandwidth() / 2} y={HEIGHT - 5} text-anchor="middle">
                  {bucket.label}
                </text>
              )}
              {total > 0 && (
                <a href={linkTo(bucket)}>
                  <title>{`${bucket.label}: ${count(total)}${split}`}</title>
                  {parts.map(({ name, top, count }) => (
                    <rect
                      key={name}
                      class={colour(name)}
                      x={left}
                      width={x.bandwidth()}
                      y={y(top)}
                      height={y(0) - y(count)}
                    />
                  ))}
                </a>
              )}
            </g>
          )
        })}
      </svg>
      <ul class="legend">
        {nameOf &&
          names
            .filter((name) => present.has(name))
            .map((name) => (
              <li key={name}>
                <a href={linkTo(undefined, name)}>
                  <i class={colour(name)} />
                  {nameOf(name)}
                </a>
              </li>
            ))}
      </ul>
    </section>
  )
}

export interface Share {
  name: string
  count: number
  href: string
}

/** With a `total`, each row also gives its share of that. */
export function Ranking({ title, rows, total }: { title: string; rows: Share[]; total?: number }): VNode {
  const longest = total ?? Math.max(...rows.map((row) => row.count))
  return (
    <section class="card ranking">
      <h2>{title}</h2>
      {rows.length === 0 && <p class="muted">None in this period.</p>}
      {rows.map((row) => (
        <a key={row.name} href={row.href}>
          <i style={{ width: `${(100 * row.count) / longest}%` }} />
          <span>{row.name}</span>
          <b>{total ? `${Math.round((100 * row.count) / total)}%` : count(row.count)}</b>
        </a>
      ))}
    </section>
  )
}
