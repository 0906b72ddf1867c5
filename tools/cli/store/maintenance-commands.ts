import type { Command } from 'commander';
import { JSON_OPTION } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';
import type * as Maintenance from './maintenance.js';
import { serviceOption } from './service-option.js';

const MANIFEST = [
  '--manifest <file>',
  'the stopped deployment (default: your own, in the state folder)',
] as const;

/** The server's code loads only when one of these commands runs. */
function lazily(name: keyof typeof Maintenance): (options: Maintenance.MaintenanceOptions) => Promise<void> {
  return async (options) => (await import('./maintenance.js'))[name](options);
}

export function addMaintenanceCommands(store: Command): void {
  function verb(name: string, description: string, ...examples: string[]): Command {
    const command = store.command(name).description(description).addOption(serviceOption('all of them'));
    return withExamples(command.option(...JSON_OPTION), ...examples);
  }

  verb(
    'check',
    'Report the health of stopped stores, and which objects are damaged.',
    'store check --manifest manifest.json',
  )
    .option(...MANIFEST)
    .action(lazily('check'));
  verb(
    'accept',
    'Have replay protection accept a backup that you restored.',
    'store accept --manifest manifest.json',
  )
    .option(...MANIFEST)
    .action(lazily('accept'));
  verb(
    'repair',
    'Write a damaged flash store afresh from what can be read. Objects whose newest version is lost may go back to an older one.',
    'store repair --manifest manifest.json --service its',
  )
    .option(...MANIFEST)
    .action(lazily('repair'));
  verb(
    'migrate',
    "Copy every object into the stores of another manifest, such as PostgreSQL's.",
    'store migrate --from manifest.json --to fleet.json',
  )
    .requiredOption('--from <file>', 'the manifest of the stopped deployment that has the objects')
    .requiredOption('--to <file>', 'the manifest of the deployment that is to have them')
    .action(lazily('migrate'));
}
