// Turns the finished checkpoints into a table and a plot.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { fail } from '../command-line.mjs';
import { exactEnergy, latticeHash, meanEnergy } from '../ising-model.mjs';
import { IsingRun } from '../ising-run.mjs';
import { plot } from './plot.mjs';

function loadState(path, job) {
  if (!existsSync(path)) return undefined;
  const { checkpoint, state } = new IsingRun(path, job);
  checkpoint.close();
  return state;
}

function readResults(tasks) {
  const runs = tasks.map(({ path, job }) => ({ ...job, state: loadState(path, job) }));
  const unfinished = runs.filter(({ state, total }) => state?.sweeps !== total);
  if (unfinished.length > 0) {
    const list = unfinished.map(({ temperature }) => temperature).join(', ');
    fail(`Not finished: T = ${list}. To resume, start the sweep again with the same flags.`);
  }
  return runs.map(({ temperature, state }) => ({
    temperature,
    energy: meanEnergy(state),
    lattice: latticeHash(state),
  }));
}

function tableOf(results) {
  const rows = results.map(({ temperature, energy, lattice }) => {
    const exact = exactEnergy(temperature);
    const energies = [energy, exact, energy - exact].map((value) => value.toFixed(6));
    return [temperature.toFixed(3), ...energies, lattice.slice(0, 8)];
  });
  return [['T', 'energy', 'Onsager', 'difference', 'lattice'], ...rows]
    .map(
      ([first, ...rest]) => `${first.padEnd(5)}${rest.map((cell) => cell.padStart(12)).join('')}\n`,
    )
    .join('');
}

/** Ends the program if a temperature is not finished. */
export function writeReport({ tasks, sweeps, out }) {
  const results = readResults(tasks);
  const table = tableOf(results);
  const [tablePath, plotPath] = [join(out, 'energy.txt'), join(out, 'energy.svg')];
  try {
    writeFileSync(tablePath, table);
    writeFileSync(plotPath, plot(results, sweeps));
  } catch (error) {
    fail(`Cannot write the report: ${error.message}`);
  }
  console.log(`${table}Wrote ${tablePath} and ${plotPath}.`);
}
