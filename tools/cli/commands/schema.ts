import type { Command } from 'commander';
import { manifestJsonSchema } from '../../reference/json-schema.js';
import { writeOutput } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

export default (program: Command): void => {
  const command = program
    .command('schema')
    .description('write the JSON Schema of manifests, for an editor')
    .option('--out <file>', 'where to write it', '-')
    .action(async ({ out }: { out: string }) =>
      writeOutput(out, `${JSON.stringify(await manifestJsonSchema(), null, 2)}\n`),
    );
  withExamples(command, 'schema --out manifest.schema.json');
};
