// Measures one group of benchmarks, and prints its figures as JSON.
import type { Case, CaseResults } from './figure.js';
import { effort } from './measure.js';

const [name, pace] = process.argv.slice(2);
if (pace === 'quick') Object.assign(effort, { warmUpMs: 20, roundMs: 20, rounds: 1, scale: 0.01 });

const results: CaseResults = { figures: [], skipped: [] };
const { default: measure } = (await import(`./cases/${name}.js`)) as { default: Case };
for await (const figure of measure((reason) => void results.skipped.push(reason)))
  results.figures.push(figure);
process.stdout.write(JSON.stringify(results));
