import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { writeFileAtomic } from '../../../components/common/atomic-file.js';
import { fileError, TrustwireError } from '../../../components/common/error.js';
import { suggestion } from '../../../components/common/near-name.js';
import {
  MANIFEST_NAME,
  type ShippedDeployment,
  shippedDeployments,
} from '../../../deployments/registry/shipped.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { UsageError, withExamples } from '../kit/usage.js';

const USUAL_ENVIRONMENT = 'in-process';
// What building the package leaves beside a manifest.
const LEFTOVER = /^\.|\.(map|d\.m?ts)$/;

interface InitOptions extends JsonOption {
  readonly environment?: string;
  readonly list?: boolean;
}

function environmentsByName(): Map<string, ShippedDeployment[]> {
  const all = shippedDeployments();
  return new Map(all.map(({ name }) => [name, all.filter((other) => other.name === name)]));
}

function list(options: InitOptions): void {
  const rows = [...environmentsByName()].map(([name, found]) => ({
    name,
    environments: found.map(({ environment }) => environment),
  }));
  printResult(
    options,
    rows,
    formatTable(rows.map(({ name, environments }) => [name, environments.join(', ')])),
  );
}

function find(wanted: string, options: InitOptions): ShippedDeployment {
  const [name, ...below] = wanted.toLowerCase().replace(/\/$/, '').split('/');
  const environment = options.environment?.toLowerCase() ?? (below.join('/') || undefined);
  const known = environmentsByName();
  const variants = known.get(name);
  if (!variants) {
    const remedy = suggestion(name, known.keys()) || `; choose from ${[...known.keys()].join(', ')}`;
    throw new UsageError(`There is no deployment ${JSON.stringify(name)}${remedy}.`);
  }
  const found = variants.find((variant) => variant.environment === (environment ?? USUAL_ENVIRONMENT));
  if (found ?? environment === undefined) return found ?? variants[0];
  const choices = variants.map((variant) => variant.environment).join(', ');
  throw new UsageError(`${name} has no environment ${JSON.stringify(environment)}; choose from ${choices}.`);
}

function filesIn(folder: string): [name: string, contents: string][] {
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && !LEFTOVER.test(entry.name))
    .map(({ name }) => [name, fs.readFileSync(path.join(folder, name), 'utf8')]);
}

/** The files that the environments of a deployment share lie one folder up. A copy has them beside its manifest. */
async function copy(from: string, to: string): Promise<string[]> {
  const own = filesIn(from).map(([name, text]) => [name, text.replaceAll('"../', '"')]);
  const files = new Map(
    [...own, ...filesIn(path.dirname(from))].map(([name, text]) => [path.join(to, name), text]),
  );
  const taken = [...files.keys()].find((file) => fs.existsSync(file));
  if (taken) throw new TrustwireError('ALREADY_EXISTS', `${taken} exists already; name another folder.`);
  await fs.promises.mkdir(to, { recursive: true }).catch((error: unknown) => {
    throw fileError(`create ${to}`, error);
  });
  for (const [file, text] of files) await writeFileAtomic(file, text, { exclusive: true });
  return [...files.keys()];
}

async function init(
  wanted: string | undefined,
  directory: string | undefined,
  options: InitOptions,
): Promise<void> {
  if (options.list) return list(options);
  if (wanted === undefined) throw new UsageError('Name a deployment; "trustwire init --list" shows them.');
  const { name, environment, folder } = find(wanted, options);
  const files = await copy(folder, directory ?? name);
  const manifest = path.join(directory ?? name, MANIFEST_NAME);
  const lines = [...files.map((file) => `Wrote ${file}`), `Try it with: trustwire test ${manifest}`];
  printResult(options, { name, environment, manifest, files }, lines.join('\n'));
}

export default (program: Command): void => {
  const command = program
    .command('init')
    .description('copy a shipped deployment as a starting point')
    .argument('[name]', 'the deployment, as NAME or NAME/ENVIRONMENT')
    .argument('[directory]', 'where to put it; no file is replaced (default: a folder of that name)')
    .option('--environment <name>', `where its services run (default: ${USUAL_ENVIRONMENT})`)
    .option('--list', 'list the deployments and their environments')
    .option(...JSON_OPTION)
    .action(init);
  withExamples(command, 'init --list', 'init crypto my-keys --environment process');
};
