import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { writeFileAtomic } from '../../../components/common/atomic-file.js';
import { fileError, TrustwireError } from '../../../components/common/error.js';
import {
  createAuthority,
  issue,
  type Issued,
  type Subject,
} from '../../../components/rpc/tls/certificate-authority.js';
import { parseCertificates, parsePrivateKey, readPemFile, toPem } from '../../../components/rpc/tls/pem.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

interface Options extends JsonOption {
  readonly dir: string;
  readonly days: number;
  readonly host?: string[];
}

const DAY_MS = 86_400_000;
// A machine whose clock is a little behind must accept a new certificate too.
const BACKDATING_MS = 3_600_000;
const AUTHORITY_DAYS = 3650;
const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

function parseDays(text: string): number {
  const days = parseInteger(text);
  if (days < 1 || days > AUTHORITY_DAYS) throw new InvalidArgumentError(`Write 1 to ${AUTHORITY_DAYS}.`);
  return days;
}

function subject(commonName: string, days: number, hosts?: string[]): Subject {
  if (!/^\w[\w .@-]{0,63}$/.test(commonName))
    throw new UsageError(
      `${JSON.stringify(commonName)} cannot name a certificate; use up to 64 letters, digits and . _ - @.`,
    );
  const now = Date.now();
  return {
    commonName,
    hosts,
    notBefore: new Date(now - BACKDATING_MS),
    notAfter: new Date(now + days * DAY_MS),
  };
}

async function save(made: [name: string, Issued][], options: Options): Promise<void> {
  const files = made.map(([name]) => ({
    cert: path.join(options.dir, `${name}.crt`),
    key: path.join(options.dir, `${name}.key`),
  }));
  if (new Set(made.map(([name]) => name.toLowerCase())).size < made.length)
    throw new UsageError('Each certificate needs a name of its own, other than "ca" and "server".');
  const taken = files.flatMap(({ cert, key }) => [cert, key]).find((file) => fs.existsSync(file));
  if (taken)
    throw new TrustwireError(
      'ALREADY_EXISTS',
      `${taken} exists already; remove it, or choose another name or --dir.`,
    );
  await fs.promises.mkdir(options.dir, { recursive: true }).catch((error: unknown) => {
    throw fileError(`create ${options.dir}`, error);
  });
  const report = [];
  for (const [index, [name, { certificate, key }]] of made.entries()) {
    await writeFileAtomic(files[index].key, toPem(key), { mode: 0o600, exclusive: true });
    await writeFileAtomic(files[index].cert, toPem([certificate]), { exclusive: true });
    const expires = new Date(certificate.validTo).toISOString();
    report.push({ name, ...files[index], expires, fingerprint: certificate.fingerprint256 });
  }
  printResult(
    options,
    report,
    formatTable(report.map(({ cert, key, expires }) => [cert, key, `until ${expires.slice(0, 10)}`])),
  );
}

function init(clients: string[], options: Options): Promise<void> {
  const { days, host = [] } = options;
  const authority = createAuthority(
    subject(`Trustwire CA ${randomBytes(4).toString('hex')}`, AUTHORITY_DAYS),
  );
  const subjects = [
    subject('server', days, [...new Set([...host, ...LOOPBACK])]),
    ...(clients.length > 0 ? clients : ['client']).map((name) => subject(name, days)),
  ];
  return save(
    [
      ['ca', authority],
      ...subjects.map((each): [string, Issued] => [each.commonName, issue(authority, each)]),
    ],
    options,
  );
}

async function issueOne(name: string, options: Options): Promise<void> {
  const wanted = subject(name, options.days, options.host);
  const [cert, key] = ['ca.crt', 'ca.key'].map((file) => path.join(options.dir, file));
  if (!fs.existsSync(cert))
    throw new TrustwireError('DOES_NOT_EXIST', `There is no ${cert}; run "trustwire cert init" first.`);
  const authority = {
    certificate: parseCertificates(await readPemFile(cert), cert)[0],
    key: parsePrivateKey(await readPemFile(key), key),
  };
  await save([[name, issue(authority, wanted)]], options);
}

function withOptions(command: Command, hostHelp: string): Command {
  return command
    .option('--dir <folder>', 'where the CA and the certificates are kept', 'certs')
    .option('--host <name>', `${hostHelp}; repeat it for several`, (host, earlier: string[] = []) => [
      ...earlier,
      host,
    ])
    .option('--days <days>', 'how long a certificate lasts', parseDays, 365)
    .option(...JSON_OPTION);
}

export default (program: Command): void => {
  const cert = program.command('cert').description('make a small CA and certificates, for trying out TLS');
  withExamples(cert, 'cert init app');
  const initCommand = cert
    .command('init')
    .description('make a CA, a certificate for the server and one for each client')
    .argument('[clients...]', 'their common names (default: client)')
    .action(init);
  withExamples(
    withOptions(initCommand, 'a name or address of the server, besides loopback'),
    'cert init app backup --host keys.example.com',
  );
  const issueCommand = cert
    .command('issue')
    .description("make one more certificate: a client's, or with --host a server's")
    .argument('<name>', 'its common name, and that of its files')
    .action(issueOne);
  withExamples(
    withOptions(issueCommand, 'a name or address of the server'),
    'cert issue worker',
    'cert issue replica-2 --host 10.0.0.2',
  );
};
