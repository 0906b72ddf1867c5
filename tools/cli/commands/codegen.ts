import type { Command } from 'commander';

interface CodegenOptions {
  out: string;
  check?: boolean;
  json?: boolean;
}

async function generate(file: string, { out, check, json }: CodegenOptions): Promise<void> {
  const { compile, requireFresh, saveOutputs, staleOutputs } = await import('../../codegen/compile.js');
  const outputs = await compile([{ file, out }]);
  if (check) await requireFresh(outputs, 'run the command again without --check');
  else await saveOutputs(await staleOutputs(outputs));
  const files = [...outputs.keys()];
  console.log(json ? JSON.stringify({ files }) : files.join('\n'));
}

export default (program: Command): void => {
  program
    .command('codegen')
    .description(
      'compile an annotated .proto into codecs, a client, a provider interface, a C header and a reference page',
    )
    .argument('<file>', 'the .proto file')
    .requiredOption('-o, --out <folder>', 'where the generated files go')
    .option('--check', 'write nothing, and fail when a generated file is out of date')
    .option('--json', 'print the list of files as JSON')
    .addHelpText('after', '\nExample:\n  trustwire codegen counter.proto --out generated')
    .action(generate);
};
