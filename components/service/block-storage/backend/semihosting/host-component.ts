import { link, mkdir, realpath, unlink } from 'node:fs/promises';
import path from 'node:path';
import { z } from '../../../../../external/zod.js';
import {
  OpenMode,
  semihostingProtocol,
  type SemihostingProvider,
} from '../../../../../protocols/service/semihosting/generated/index.js';
import { syncDirectory } from '../../../../common/atomic-file.js';
import type { Awaitable } from '../../../../common/awaitable.js';
import { causeOf, codeOf, fileError, TrustwireError } from '../../../../common/error.js';
import { HandleTable } from '../../../../common/handle-table.js';
import { KeyedQueue } from '../../../../common/keyed-queue.js';
import * as property from '../../../../config/property.js';
import { defineService } from '../../../../config/service-component.js';
import type { ClientSession } from '../../../../rpc/session.js';
import { HostFile } from './host-file.js';

const MAX_FILES = 16;
const MAX_READ_BYTES = 16 * 1024 * 1024;
const ACCESS = new Map<number, 'read' | 'update' | 'create'>([
  [OpenMode.OPEN_MODE_READ, 'read'],
  [OpenMode.OPEN_MODE_UPDATE, 'update'],
  [OpenMode.OPEN_MODE_CREATE, 'create'],
]);

async function attempt<T>(action: string, name: string, call: () => Awaitable<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    const what = `${action} ${JSON.stringify(name)} on the semihosting host`;
    if (codeOf(error) === 'ENOENT')
      throw new TrustwireError('DOES_NOT_EXIST', `Cannot ${what}: ${causeOf(error)}.`);
    if (codeOf(error) === 'EEXIST')
      throw new TrustwireError('ALREADY_EXISTS', `Cannot ${what}: the new name is taken.`);
    throw fileError(what, error);
  }
}

/** `root` is a real path. Links to folders are followed only within it, and links to files never. */
async function locate(root: string, name: string): Promise<string> {
  const isInside = (folder: string): boolean => path.relative(root, folder).split(path.sep)[0] !== '..';
  const file = path.resolve(root, name);
  if (isInside(path.dirname(file)) && isInside(await realpath(path.dirname(file)))) return file;
  throw new TrustwireError(
    'NOT_PERMITTED',
    `${JSON.stringify(name)} lies outside the folder of the semihosting host.`,
  );
}

function createProvider(root: string, session: ClientSession): SemihostingProvider {
  const files = new HandleTable<HostFile>(MAX_FILES, 'open files');
  const queue = new KeyedQueue<number>();
  session.onClose(async () => void (await Promise.all(files.takeAll().map((file) => file.close()))));

  function use<T>(action: string, handle: number, call: (file: HostFile) => Awaitable<T>): Awaitable<T> {
    const file = files.get(handle);
    if (!file)
      throw new TrustwireError(
        'INVALID_HANDLE',
        `Handle ${handle} is not open on this connection; open the file again.`,
      );
    return queue.run(handle, () => attempt(action, file.name, () => call(file)));
  }

  return {
    open: ({ name, mode }) =>
      attempt('open', name, async () => {
        const access = ACCESS.get(mode);
        if (!access)
          throw new TrustwireError('NOT_SUPPORTED', `Open mode ${mode} is not supported; use 1, 3 or 7.`);
        const file = await HostFile.open(await locate(root, name), name, access);
        try {
          return { handle: files.add(file) };
        } catch (error) {
          await file.close();
          throw error;
        }
      }),
    close({ handle }) {
      const closing = use('close', handle, (file) => file.close());
      files.take(handle);
      return closing;
    },
    write: ({ handle, data }) => use('write', handle, (file) => file.write(data)),
    read: ({ handle, length }) =>
      use('read', handle, async (file) => ({ data: await file.read(Math.min(length, MAX_READ_BYTES)) })),
    seek({ handle, position }) {
      if (position > Number.MAX_SAFE_INTEGER)
        throw new TrustwireError('INVALID_ARGUMENT', `Position ${position} passes the limit of 8 PiB.`);
      return use('seek in', handle, (file) => void (file.position = Number(position)));
    },
    length: ({ handle }) => use('measure', handle, async (file) => ({ length: BigInt(await file.length()) })),
    flush: ({ handle }) => use('flush', handle, (file) => file.flush()),
    rename: ({ oldName, newName }) =>
      attempt('rename', oldName, async () => {
        const [from, to] = [await locate(root, oldName), await locate(root, newName)];
        await link(from, to);
        await unlink(from);
        await syncDirectory(path.dirname(to));
      }),
  };
}

export default defineService({
  compatible: 'trustwire,semihosting-host',
  description: 'Serves the files of one folder to semihosting devices, as a debugger does for its target.',
  protocol: semihostingProtocol,
  schema: z.strictObject({
    folder: property
      .path()
      .describe("The folder to serve. Every client may change its files, so set the node's clients."),
  }),
  async create({ folder }) {
    await attempt('create', folder, () => mkdir(folder, { recursive: true, mode: 0o700 }));
    const root = await realpath(folder);
    return (session) => createProvider(root, session);
  },
});
