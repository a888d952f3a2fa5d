// Energy against temperature as an SVG: a dot for each result, on Onsager's curve.
import { CRITICAL_TEMPERATURE, exactEnergy, SIZE } from '../ising-model.mjs';

const [WIDTH, HEIGHT] = [720, 480];
const [LEFT, RIGHT, TOP, BOTTOM] = [75, 695, 50, 420];
const [T_LOW, T_HIGH, E_LOW, E_HIGH] = [1.4, 3.6, -2, -0.5];
const CURVE = 'fill="none" stroke="#1f5fa8" stroke-width="2"';
const DOT = 'r="4" fill="#d9531e" stroke="white"';

const scale = (low, high, from, to) => (value) =>
  Number((from + ((to - from) * (value - low)) / (high - low)).toFixed(1));
const x = scale(T_LOW, T_HIGH, LEFT, RIGHT);
const y = scale(E_LOW, E_HIGH, BOTTOM, TOP);

const steps = (from, to, count) =>
  Array.from({ length: count + 1 }, (_, index) => from + ((to - from) * index) / count);
const line = (x1, y1, x2, y2, style) => `<path d="M${x1} ${y1}L${x2} ${y2}" ${style}/>`;
const text = (left, top, words, style = '') =>
  `<text x="${left}" y="${top}" ${style}>${words}</text>`;

function axes() {
  const [grid, centred] = ['stroke="#e2e2e2"', 'text-anchor="middle"'];
  const critical = x(CRITICAL_TEMPERATURE);
  return [
    ...steps(1.5, 3.5, 4).flatMap((t) => [
      line(x(t), TOP, x(t), BOTTOM, grid),
      text(x(t), BOTTOM + 20, t.toFixed(1), centred),
    ]),
    ...steps(E_LOW, E_HIGH, 6).flatMap((e) => [
      line(LEFT, y(e), RIGHT, y(e), grid),
      text(LEFT - 8, y(e) + 4, e.toFixed(2).replace('-', '−'), 'text-anchor="end"'),
    ]),
    `<path d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#444"/>`,
    line(critical, TOP, critical, BOTTOM, 'stroke="#777" stroke-dasharray="4 4"'),
    text(critical + 6, BOTTOM - 10, `critical, T = ${CRITICAL_TEMPERATURE.toFixed(3)}`),
    text((LEFT + RIGHT) / 2, HEIGHT - 15, 'Temperature (J/k)', centred),
    text(-(TOP + BOTTOM) / 2, 20, 'Energy per spin (J)', `${centred} transform="rotate(-90)"`),
  ];
}

function legend(sweeps) {
  const [left, top] = [RIGHT - 250, BOTTOM - 95];
  return [
    `<rect x="${left - 10}" y="${top - 18}" width="250" height="58" fill="white" stroke="#ccc"/>`,
    line(left, top, left + 24, top, CURVE),
    text(left + 32, top + 4, "Onsager's exact solution"),
    `<circle cx="${left + 12}" cy="${top + 22}" ${DOT}/>`,
    text(left + 32, top + 26, `Simulated, ${sweeps.toLocaleString('en')} sweeps`),
  ];
}

export function plot(results, sweeps) {
  const title = `The Ising model on ${SIZE}×${SIZE} spins`;
  const curve = steps(T_LOW, T_HIGH, 440).map((t) => `${x(t)},${y(exactEnergy(t))}`);
  const dots = results.map(
    ({ temperature: t, energy }) => `<circle cx="${x(t)}" cy="${y(energy)}" ${DOT}/>`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="white"/>',
    text(LEFT, 30, title, 'font-size="17"'),
    ...axes(),
    `<polyline points="${curve.join(' ')}" ${CURVE}/>`,
    ...dots,
    ...legend(sweeps),
    '</svg>\n',
  ].join('\n');
}
