import { type Command, Option } from 'commander';
import { codeOf } from '../../../components/common/error.js';
import {
  SecureStorage,
  type SetOptions,
  type StoredObjectInfo,
} from '../../../components/service/secure-storage/client/secure-storage.js';
import { MAX_OBJECT_BYTES } from '../../../components/service/secure-storage/secure-store.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { readInput } from '../kit/input.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult, writeOutput } from '../kit/output.js';
import { parseInteger, parseUint64, parseUuid, UsageError, withExamples } from '../kit/usage.js';
import { serviceOption } from './service-option.js';

interface Options extends ConnectionOptions, JsonOption {
  readonly service?: string;
}

interface SetFlags extends Options, Pick<SetOptions, 'writeOnce' | 'exclusive'> {
  readonly text?: string;
  readonly confidentiality: boolean;
  readonly replayProtection: boolean;
}

interface GetFlags extends Options {
  readonly out: string;
  readonly offset?: number;
  readonly size?: number;
}

const UID = ['<uid>', "the object's number, from 1 to 2^64 - 1", parseUint64] as const;

function withStorage<T>(options: Options, work: (storage: SecureStorage) => Promise<T>): Promise<T> {
  return withSession(options, (session) =>
    work(new SecureStorage(session.caller(options.service ?? 'protected-storage'))),
  );
}

function flagNames({ writeOnce, noConfidentiality, noReplayProtection }: StoredObjectInfo): string {
  const names = [
    writeOnce && 'write-once',
    noConfidentiality && 'no-confidentiality',
    noReplayProtection && 'no-replay-protection',
  ];
  return names.filter(Boolean).join(',') || 'none';
}

async function set(uid: bigint, file: string | undefined, options: SetFlags): Promise<void> {
  const { text, writeOnce, exclusive, confidentiality, replayProtection } = options;
  if (file !== undefined && text !== undefined) throw new UsageError('Give a file or --text, not both.');
  const data = text ?? (await readInput(file ?? '-', MAX_OBJECT_BYTES));
  const flags = {
    writeOnce,
    exclusive,
    noConfidentiality: !confidentiality,
    noReplayProtection: !replayProtection,
  };
  await withStorage(options, (storage) => storage.set(uid, data, flags));
}

async function get(uid: bigint, options: GetFlags): Promise<void> {
  const data = await withStorage(options, (storage) =>
    storage.get(uid, { offset: options.offset, size: options.size }),
  );
  await writeOutput(options.out, data, { mode: 0o600 });
}

async function info(uid: bigint, options: Options): Promise<void> {
  const found = await withStorage(options, (storage) => storage.info(uid));
  const rows = Object.entries({ uid, size: found.size, capacity: found.capacity, flags: flagNames(found) });
  printResult(options, { uid, ...found }, formatTable(rows));
}

/** A damaged object is listed with its status, and does not hide the others. */
async function describe(
  storage: SecureStorage,
  uid: bigint,
): Promise<{ uid: bigint } & (StoredObjectInfo | { error: string })> {
  try {
    return { uid, ...(await storage.info(uid)) };
  } catch (error) {
    const code = codeOf(error);
    if (code === 'DATA_CORRUPT' || code === 'INVALID_SIGNATURE' || code === 'DOES_NOT_EXIST')
      return { uid, error: code };
    throw error;
  }
}

async function list(options: Options): Promise<void> {
  const objects = await withStorage(options, async (storage) =>
    Promise.all((await storage.list()).map((uid) => describe(storage, uid))),
  );
  const rows = objects.map((object) =>
    'error' in object
      ? [object.uid, '?', '?', object.error]
      : [object.uid, object.size, object.capacity, flagNames(object)],
  );
  printResult(
    options,
    objects,
    rows.length > 0 ? formatTable([['UID', 'SIZE', 'CAPACITY', 'FLAGS'], ...rows]) : '',
  );
}

export function addObjectCommands(store: Command): void {
  function verb(name: string, description: string, ...examples: string[]): Command {
    const command = store.command(name).description(description).addOption(serviceOption('ps'));
    return withExamples(addConnectionOptions(command), ...examples);
  }

  verb(
    'set',
    'Create or replace an object.',
    'store set 1 secret.bin --write-once',
    'store set 2 --text hello --service its',
  )
    .argument(...UID)
    .argument('[file]', 'its contents, or - for standard input (default: -)')
    .option('--text <text>', 'its contents, in place of a file')
    .option('--write-once', 'never allow it to be changed or removed')
    .option('--exclusive', 'fail if it exists')
    .option('--no-confidentiality', 'store it readable, but authenticated')
    .option('--no-replay-protection', 'mark it as not needing replay protection')
    .action(set);
  verb(
    'get',
    "Write out an object's contents.",
    'store get 1 --out secret.bin',
    'store get 1 --offset 4 --size 16',
  )
    .argument(...UID)
    .addOption(
      new Option('-o, --out <file>', 'where to write them, with mode 0600').default('-', 'standard output'),
    )
    .option('--offset <bytes>', 'where to start', parseInteger)
    .option('--size <bytes>', 'the most to read', parseInteger)
    .action(get);
  verb('info', "Show an object's size, capacity and flags.", 'store info 1 --json')
    .argument(...UID)
    .option(...JSON_OPTION)
    .action(info);
  verb('list', 'List your objects.', 'store list --connect unix:app.sock')
    .option(...JSON_OPTION)
    .action(list);
  verb('remove', 'Remove an object.', 'store remove 1')
    .argument(...UID)
    .action((uid: bigint, options: Options) => withStorage(options, (storage) => storage.remove(uid)));
  verb(
    'clients',
    'List the clients that have objects (for administrators).',
    'store clients --connect unix:admin.sock',
  )
    .option(...JSON_OPTION)
    .action(async (options: Options) => {
      const clients = await withStorage(options, (storage) => storage.listClients());
      printResult(options, clients, clients.join('\n'));
    });
  verb(
    'remove-client',
    "Remove all of one client's objects (for administrators).",
    'store remove-client ed32d533-99e6-4209-9cc0-2d72cdd998a7 --connect unix:admin.sock',
  )
    .argument('<uuid>', 'the client', parseUuid)
    .option(...JSON_OPTION)
    .action(async (uuid: string, options: Options) => {
      const removed = await withStorage(options, (storage) => storage.removeClient(uuid));
      printResult(options, { removed }, `Objects removed: ${removed}`);
    });
}
