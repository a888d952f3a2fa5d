// The 2-D Ising model by the Metropolis method. Nothing here knows about signals: see ising.mjs.
import { createHash } from 'node:crypto';

export const SIZE = 128;
export const DEFAULT_TEMPERATURE = 2.5;
export const CRITICAL_TEMPERATURE = 2 / Math.log(1 + Math.SQRT2);
const WARM_UP = 500; // sweeps that are not measured

/** Everything that a run depends on, so that a saved state continues bit for bit. */
export function createState(seed, temperature) {
  const random = Int32Array.of(seed, 0x9e3779b9, 0x243f6a88, 1);
  // In the cold, a random start freezes into stripes that outlast the warm-up.
  const cold = temperature < CRITICAL_TEMPERATURE;
  const spins = Int8Array.from({ length: SIZE * SIZE }, () => (cold || next(random) < 0 ? 1 : -1));
  return { sweeps: 0, energySum: 0, random, spins };
}

// Chris Doty-Humphrey's sfc32 generator: a signed 32-bit integer.
function next(s) {
  const result = (s[0] + s[1] + s[3]++) | 0;
  s[0] = s[1] ^ (s[1] >>> 9);
  s[1] = s[2] + (s[2] << 3);
  s[2] = ((s[2] << 21) | (s[2] >>> 11)) + result;
  return result;
}

const at = (x, y) => (y & (SIZE - 1)) * SIZE + (x & (SIZE - 1));

/** Offers every spin one flip. Half-way through, the state is not one that could be resumed. */
export function sweep(state, temperature) {
  const { spins, random } = state;
  // By half the energy that a flip costs, plus 4: a draw below this accepts it.
  const accept = new Float64Array(9).map((_, i) => Math.exp((8 - 2 * i) / temperature) * 2 ** 32);
  for (let y = 0; y < SIZE; y++) {
    for (let x = 0; x < SIZE; x++) {
      const around =
        spins[at(x + 1, y)] + spins[at(x - 1, y)] + spins[at(x, y + 1)] + spins[at(x, y - 1)];
      if (next(random) >>> 0 < accept[spins[at(x, y)] * around + 4]) spins[at(x, y)] *= -1;
    }
  }
  if (++state.sweeps > WARM_UP) state.energySum += energy(spins);
}

function energy(spins) {
  let sum = 0;
  for (let y = 0; y < SIZE; y++) {
    for (let x = 0; x < SIZE; x++)
      sum -= spins[at(x, y)] * (spins[at(x + 1, y)] + spins[at(x, y + 1)]);
  }
  return sum;
}

export const latticeHash = ({ spins }) => createHash('sha256').update(spins).digest('hex');

export function meanEnergy({ sweeps, energySum, spins }) {
  return (sweeps > WARM_UP ? energySum / (sweeps - WARM_UP) : energy(spins)) / spins.length;
}

/** Onsager's energy per spin of the infinite lattice. */
export function exactEnergy(temperature) {
  const k = 2 / temperature;
  const modulus = (2 * Math.sinh(k)) / Math.cosh(k) ** 2;
  // The elliptic integral K is π/2 over this arithmetic-geometric mean.
  let [a, b] = [1, Math.sqrt(1 - modulus ** 2)];
  while (a - b > 1e-15) [a, b] = [(a + b) / 2, Math.sqrt(a * b)];
  return -(1 + (2 * Math.tanh(k) ** 2 - 1) / a) / Math.tanh(k);
}
