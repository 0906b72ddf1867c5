import type { Command } from 'commander';
import { generateManifestFiles, type ManifestToolOptions } from '../../manifest-tool/generate.js';
import { formatTable, JSON_OPTION, type JsonOption, printNotice, printResult } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

async function generate(options: ManifestToolOptions & JsonOption & { quiet?: boolean }): Promise<void> {
  const result = await generateManifestFiles(options, (message) => printNotice(`warning: ${message}`));
  const table = formatTable(
    result.partitions.map(({ description, enabled }) => [description, enabled ? 'ON' : 'OFF']),
  );
  const templates = result.tfmRoot === null ? '' : ` with the templates of ${result.tfmRoot}`;
  const summary = `${table}\nWrote ${result.files.length} files to ${options.outdir}${templates}.`;
  printResult(options, result, options.quiet ? '' : summary);
}

export default (program: Command): void => {
  const command = program
    .command('manifest')
    .summary("generate C headers from FF-M manifests, in place of TF-M's manifest tool")
    .description(
      "Generate files from FF-M partition manifests, as TF-M's tfm_parse_manifest_list.py does. " +
        "In TF-M's tree it uses TF-M's templates; elsewhere it writes pid.h, sid.h and a header for each partition.",
    )
    .requiredOption('-o, --outdir <dir>', 'the folder for the generated files')
    .requiredOption('-m, --manifest-lists <list...>', 'lists of partition manifests')
    .option(
      '-f, --file-list <list...>',
      "lists of templates and the files to make from them (needed in TF-M's tree)",
    )
    .requiredOption(
      '-c, --config-files <header...>',
      'headers that define the isolation level, the backend and the conditionals',
    )
    .option('-q, --quiet', 'print only warnings and errors')
    .option(
      '--tfm-root <dir>',
      "TF-M's tree (default: the one that holds the lists, the current folder or the manifests)",
    )
    .option(...JSON_OPTION)
    .action(generate);
  withExamples(
    command,
    'manifest -o generated -m partitions.yaml -c config.h',
    'manifest -o generated -m tools/tfm_manifest_list.yaml -f tools/tfm_generated_file_list.yaml -c config.h',
  );
};
