// Stacked bars over time. Floats only place the bars: the figures in the tooltip are the exact text.

import { linkBehind } from './behind.js';
import { el, fill } from './dom.js';
import { formatShort, formatValue } from './format.js';
import { daysOf, steps, withGaps } from './steps.js';
import uPlot from './uplot/uPlot.esm.js';
import { zoneName } from './zone.js';

const minHeight = 240;
const pixelsPerTick = 90;
const themeColor = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const swatch = (series) => el('span', { class: `swatch series-${series.index}` });

/** Returns null if every value is zero or missing. */
export function timeline(view) {
  const { panel, query, columns, rows } = view;
  const series = columns.map((column, index) => ({ column, index }))
    .filter(({ index }) => index > 0 && rows.some((row) => Number(row[index]) !== 0));
  if (series.length === 0) return null;
  const step = steps[query.step ?? 'minute'];
  const rowAt = new Map(rows.map((row) => [step.fromInstant(Date.parse(row[0])), row]));
  const times = withGaps([...rowAt.keys()], step, query);

  const tooltip = el('div', { class: 'tooltip', role: 'status' });
  function describe(bar, left, width) {
    if (bar == null) return fill(tooltip);
    tooltip.classList.toggle('at-left', left > width / 2);
    return fill(tooltip, el('strong', {}, step.title(times[bar])), series.map((one) =>
      el('div', {}, swatch(one), `${one.column.label} `,
        el('b', {}, formatValue(rowAt.get(times[bar])?.[one.index] ?? null, one.column, query.currency)))));
  }

  const frame = el('div', {
    class: panel.leads_to ? 'chart leads' : 'chart', tabindex: 0, role: 'group',
    'aria-label': `Chart of ${panel.title}. The arrow keys read out its bars${panel.leads_to ? ', and Enter lists what is behind one' : ''}.`,
  }, tooltip);
  const heights = stack(series.map(({ index }) => times.map((time) => Number(rowAt.get(time)?.[index] ?? 0))));
  // The tallest are drawn first, and the lower ones over them.
  const chart = new uPlot(chartOptions(series.toReversed(), times, step, describe), [[...times.keys()], ...heights.toReversed()], frame);
  followFrame(chart, frame);
  followKeys(chart, frame, times.length);
  const openBar = () => panel.leads_to && chart.cursor.idx != null
    && location.assign(linkBehind(view, { period: 'custom', step: '', ...daysOf(times[chart.cursor.idx], step, query) }));
  chart.over.addEventListener('click', openBar);
  frame.addEventListener('keydown', ({ key }) => key === 'Enter' && openBar());
  const unit = series[0].column.kind === 'money' ? `${query.currency}, ` : '';
  return [frame, el('div', { class: 'legend' },
    series.map((one) => el('span', {}, swatch(one), one.column.label)),
    el('span', { class: 'faint' }, `${unit}${zoneName()}`))];
}

// Credits pile downwards from zero.
function stack(seriesValues) {
  const [above, below] = [[], []];
  return seriesValues.map((values) => values.map((value, bar) => {
    if (value === 0) return null;
    const pile = value > 0 ? above : below;
    return (pile[bar] = (pile[bar] ?? 0) + value);
  }));
}

function chartOptions(series, times, step, describe) {
  const axis = { stroke: () => themeColor('faint'), font: `12px ${themeColor('font')}`, ticks: { show: false } };
  const isCount = series[0].column.kind !== 'money';
  const tickedBars = (chart) => {
    const stride = Math.ceil(times.length / Math.max(1, Math.floor(chart.width / pixelsPerTick)));
    return [...times.keys()].filter((bar) => bar % stride === Math.floor(stride / 2));
  };
  return {
    width: 300, height: minHeight, padding: [12, 8, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { time: false, range: [-0.5, times.length - 0.5] },
      y: { range: (_, min, max) => uPlot.rangeNum(Math.min(min, 0), Math.max(max, 0), 0.05, true) },
    },
    axes: [
      { ...axis, size: 30, grid: { show: false }, splits: tickedBars, values: (_, bars) => bars.map((bar) => step.tick(times[bar])) },
      {
        ...axis, size: 46, space: 44, grid: { stroke: () => themeColor('rule'), width: 1 },
        values: (_, ticks) => ticks.map((tick) => (isCount && !Number.isInteger(tick) ? '' : formatShort(tick))),
      },
    ],
    series: [{}, ...series.map(({ index }) => ({
      paths: uPlot.paths.bars({ size: [0.74, 56] }), fill: () => themeColor(`series-${index}`), width: 0, points: { show: false },
    }))],
    hooks: { setCursor: [({ cursor, over }) => describe(cursor.idx, cursor.left, over.clientWidth)] },
  };
}

function followFrame(chart, frame) {
  const scheme = matchMedia('(prefers-color-scheme: dark)');
  const redraw = () => chart.redraw();
  const observer = new ResizeObserver(() => {
    if (frame.isConnected) {
      if (frame.clientWidth) chart.setSize({ width: frame.clientWidth, height: frame.clientHeight });
      return;
    }
    observer.disconnect();
    scheme.removeEventListener('change', redraw);
    chart.destroy();
  });
  observer.observe(frame);
  scheme.addEventListener('change', redraw);
}

function followKeys(chart, frame, bars) {
  frame.addEventListener('keydown', (event) => {
    const now = chart.cursor.idx;
    const bar = { ArrowLeft: (now ?? bars) - 1, ArrowRight: (now ?? -1) + 1, Home: 0, End: bars - 1 }[event.key];
    if (bar === undefined) return;
    event.preventDefault();
    chart.setCursor({ left: chart.valToPos(Math.min(Math.max(bar, 0), bars - 1), 'x'), top: 0 });
  });
  frame.addEventListener('blur', () => chart.setCursor({ left: -10, top: -10 }));
}
