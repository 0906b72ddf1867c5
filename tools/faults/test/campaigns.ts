import fs from 'node:fs';
import path from 'node:path';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { trustwire } from '../../../deployments/test/harness.js';

/** Runs `trustwire faults` in a folder that holds `files`. */
export async function campaign(args, files = {}) {
  const cwd = scratchFolder(files);
  const { status, stdout, stderr } = await trustwire(['faults', ...args, '--out', 'out'], { cwd });
  const file = path.join(cwd, 'out/results.json');
  const results = fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : undefined;
  return { status, stdout, stderr, results, cwd };
}

/** The files of a scenario whose one target is `lock.ts`, which exports `unlock`. */
export function lockScenario(lock, properties = '') {
  return {
    'lock.ts': lock,
    'scenario.ts': `
      import { defineFaultScenario } from 'trustwire/extend';
      import { unlock } from './lock.ts';
      export default defineFaultScenario({
        name: 'lock', description: 'A wrong PIN opens nothing.', targets: ['./lock.ts'], ${properties}
        async run(run) {
          const result = await run.attempt('unlock', () => unlock('0000'));
          if (result.ok && result.value === 'open') run.securityFailure('The lock opened.');
        },
      });`,
  };
}
