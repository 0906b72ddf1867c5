import type { Command } from 'commander';
import { withExamples } from '../kit/usage.js';
import { addMaintenanceCommands } from '../store/maintenance-commands.js';
import { addObjectCommands } from '../store/object-commands.js';

export default function addStoreCommand(program: Command): void {
  const store = program
    .command('store')
    .description('keep objects in secure storage, and look after its stores');
  withExamples(store, 'store set 1 secret.bin', 'store get 1', 'store check --manifest manifest.json');
  addObjectCommands(store);
  addMaintenanceCommands(store);
}
