import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const DEBIAN = '/usr/lib/postgresql';
const programs = [
  ...(fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).map((version) => `${DEBIAN}/${version}/bin`) : []),
  ...(process.env.PATH ?? '').split(path.delimiter),
].find((folder) => fs.existsSync(path.join(folder, 'initdb')));

export const hasPostgres = programs !== undefined;

export interface Cluster {
  readonly url: string;
  start(): void;
  crash(): void;
  sql(text: string): string;
}

/** A scratch cluster in `folder` that listens on a Unix socket only. PostgreSQL refuses to run as root. */
export function createCluster(folder: string): Cluster {
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) fs.chownSync(folder, user.uid, user.gid);
  const data = path.join(folder, 'data');
  const run = (program: string, ...args: string[]): string =>
    execFileSync(path.join(programs ?? '', program), args, { ...user, cwd: folder, encoding: 'utf8' });
  run('initdb', '-D', data, '-U', 'trustwire', '--auth=trust', '--no-sync', '--locale=C');
  // With synchronous_commit off a crash loses the newest commits, unless the store turns it back on.
  const settings = `-c listen_addresses= -k ${folder} -p 5432 -c synchronous_commit=off -c shared_buffers=16MB`;
  return {
    url: `postgresql://trustwire:hunter2@/postgres?host=${folder}&port=5432`,
    start: () => run('pg_ctl', '-D', data, '-o', settings, '-l', path.join(folder, 'log'), '-w', 'start'),
    crash: () =>
      fs.existsSync(path.join(data, 'postmaster.pid')) &&
      run('pg_ctl', '-D', data, '-m', 'immediate', '-w', 'stop'),
    sql: (text) =>
      run('psql', '-h', folder, '-p', '5432', '-U', 'trustwire', '-d', 'postgres', '-XAtc', text).trim(),
  };
}
