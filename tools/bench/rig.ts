// Scratch deployments and helper processes for the benchmarks.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { type JsonObject, parseJson } from '../../components/common/json.js';
import { connect, type Session } from '../../deployments/api/index.js';
import { SHIPPED_MANIFEST } from '../../deployments/default/default-deployment.js';

export const CLI = fileURLToPath(new URL('../cli/main.js', import.meta.url));
// Loading extra certificates can triple the start of a bare Node, which would flatter every ratio to it.
export const PLAIN_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };

export interface Folder extends Disposable {
  readonly file: (name: string) => string;
}

export interface Child extends AsyncDisposable {
  readonly pid: number;
}

export interface Server extends Child {
  readonly folder: Folder;
  connect(client?: string): Promise<Session>;
}

export type Tree = Record<'clients' | 'devices' | 'services' | 'listeners', Record<string, JsonObject>> &
  JsonObject;

export function scratch(): Folder {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'trustwire-bench-'));
  return {
    file: (name) => path.join(folder, name),
    [Symbol.dispose]: () => fs.rmSync(folder, { recursive: true, force: true }),
  };
}

export function peerScript(name: string): string {
  return fileURLToPath(new URL(`peers/${name}.js`, import.meta.url));
}

export function isInstalled(program: string): boolean {
  return (process.env.PATH ?? '')
    .split(path.delimiter)
    .some((folder) => fs.existsSync(path.join(folder, program)));
}

export function residentMebibytes(pid: number): number {
  return Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' })) / 1024;
}

/** Starts a program, and waits for its first output unless `isSilent`. */
export async function startChild(command: string, args: string[], isSilent = false): Promise<Child> {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'], env: PLAIN_ENV });
  const reap = (): void => void child.kill('SIGKILL');
  process.on('exit', reap);
  const exited = once(child, 'exit').finally(() => process.off('exit', reap));
  const failed = exited.then(() => Promise.reject(new Error(`${[command, ...args].join(' ')} ended early.`)));
  await Promise.race([isSilent ? once(child, 'spawn') : once(child.stdout, 'data'), failed]);
  return {
    pid: child.pid ?? 0,
    async [Symbol.asyncDispose]() {
      child.kill();
      await exited;
    },
  };
}

/** The default deployment with a second client, `other`, and its log kept quiet. */
export function benchManifest(): Tree {
  const tree = parseJson(fs.readFileSync(SHIPPED_MANIFEST, 'utf8'), 'manifest') as Tree;
  tree.clients.other = { uuid: '9d24b7e1-3f60-4c85-a7d9-52e8c10b6f3a' };
  tree.listeners.other = { compatible: 'trustwire,unix-socket', path: 'other.sock', client: '&other' };
  tree.log = { level: 'warn' };
  return tree;
}

/** `trustwire serve`, in a scratch folder of its own. */
export async function serve(manifest = benchManifest()): Promise<Server> {
  const folder = scratch();
  fs.writeFileSync(folder.file('manifest.json'), JSON.stringify(manifest));
  const child = await startChild(process.execPath, [CLI, 'serve', folder.file('manifest.json')]);
  const sessions: Session[] = [];
  return {
    pid: child.pid,
    folder,
    async connect(client = 'user') {
      const session = await connect(`unix:${folder.file(`${client}.sock`)}`);
      sessions.push(session);
      return session;
    },
    async [Symbol.asyncDispose]() {
      await Promise.all(sessions.map((session) => session.close()));
      await child[Symbol.asyncDispose]();
      folder[Symbol.dispose]();
    },
  };
}
