import { afterAll, beforeAll, describe, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { runTest } from '../../components/testing/run-test.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { ENCODINGS } from '../../protocols/runtime/protocol.js';
import { connect, startDeployment } from '../api/index.js';

export const CLI = fileURLToPath(new URL('../../dist/tools/cli/main.js', import.meta.url));
export const CLIENT_A = '0a6f1c52-3b7d-4e98-a1c4-5d2e8f90b361';
export const CLIENT_B = '1b7e2d63-4c8e-4fa9-b2d5-6e3f9a01c472';
export const PARTITION = {
  its: '2c8f3e74-5d9f-40ba-83e6-7f40ab12d583',
  ps: '3d904f85-6ea0-41cb-94f7-8051bc23e694',
  /** Read-only, for anyone. */
  factory: '4ea15096-7fb1-42dc-a508-9162cd34f7a5',
  /** Owned by client a. */
  data: '5fb261a7-80c2-43ed-b619-a273de4508b6',
};

/** Two clients with a socket each, and nothing else. */
export function emptyManifest() {
  const socket = (name) => ({
    compatible: 'trustwire,unix-socket',
    path: `${name}.sock`,
    client: `&${name}`,
  });
  return {
    compatible: 'trustwire,deployment',
    platform: { compatible: 'trustwire,host', 'state-dir': 'state' },
    clients: { a: { uuid: CLIENT_A }, b: { uuid: CLIENT_B } },
    devices: {},
    services: {},
    listeners: { a: socket('a'), b: socket('b') },
  };
}

/** Crypto, ITS, PS and block storage over one encrypted, partitioned image. */
export function referenceManifest(environment = 'in-process') {
  const storage = (name, partition) => ({
    compatible: `trustwire,${name}`,
    environment,
    store: { compatible: 'trustwire,flash-store', backend: '&block-storage', partition },
  });
  return {
    ...emptyManifest(),
    devices: {
      flash: {
        compatible: 'trustwire,file-block-store',
        path: 'state/flash.img',
        'block-size': 512,
        'num-blocks': 16384,
      },
      cipher: {
        compatible: 'trustwire,encrypted-block-store',
        backend: '&flash',
        'root-key': { file: 'root.key' },
      },
      'block-dev': {
        compatible: 'tforg,ts-block-dev',
        backend: '&cipher',
        'disk-guid': '60c372b8-91d3-44fe-872a-b384ef5619c7',
        partitions: {
          compatible: 'tforg,ts-block-partitions',
          its: { guid: PARTITION.its, 'start-lba': 0, 'end-lba': 4095, owner: '&internal-trusted-storage' },
          ps: { guid: PARTITION.ps, 'start-lba': 4096, 'end-lba': 8191, owner: '&protected-storage' },
          factory: {
            guid: PARTITION.factory,
            'start-lba': 8192,
            'end-lba': 8199,
            attr: '0x1000000000000000',
          },
          data: { guid: PARTITION.data, 'start-lba': 8200, 'end-lba': 16383, owner: '&a' },
        },
      },
    },
    services: {
      'block-storage': { compatible: 'trustwire,block-storage', environment, backend: '&block-dev' },
      'internal-trusted-storage': storage('internal-trusted-storage', PARTITION.its),
      'protected-storage': storage('protected-storage', PARTITION.ps),
      crypto: { compatible: 'trustwire,crypto', environment, 'key-store': '&internal-trusted-storage' },
    },
  };
}

/** Writes `manifest`, a fresh root.key and any `files` to a scratch folder, and returns the manifest's path. */
export function scratchManifest(manifest = referenceManifest(), files = {}) {
  const folder = scratchFolder({ 'manifest.json': manifest, 'root.key': randomBytes(32), ...files });
  return path.join(folder, 'manifest.json');
}

const children = new Set();
afterAll(() => children.forEach((child) => child.kill('SIGKILL')));

function start(args, { cwd = scratchFolder(), env = {}, input = '' } = {}) {
  const child = spawn(process.execPath, [CLI, ...args.map(String)], {
    cwd,
    env: { ...process.env, TRUSTWIRE_HOME: path.join(cwd, '.trustwire'), ...env },
  });
  children.add(child);
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(input);
  const output = () => {
    const bytes = Buffer.concat(out);
    return { bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() };
  };
  const ended = once(child, 'close').then(([status]) => ({ status, ...output() }));
  return { child, output, ended };
}

/** Runs the command to its end: `{ status, stdout, stderr, bytes }`. Its default deployment is under `cwd`. */
export function trustwire(args, options) {
  return start(args, options).ended;
}

/** Runs `trustwire serve` until it is ready. `stop(signal)` resolves like `trustwire`. */
export async function serve(manifestFile, options = {}) {
  const cwd = path.dirname(manifestFile);
  const { child, output, ended } = start(['serve', manifestFile], { cwd, ...options });
  await new Promise((resolve, reject) => {
    child.stdout.on('data', () => /^ready/m.test(output().stdout) && resolve());
    ended.then(({ stderr }) => reject(new Error(`serve ended: ${stderr}`)));
  });
  return {
    pid: child.pid,
    output,
    ended,
    connect: (client = 'a', settings = {}) => connect(`unix:${path.join(cwd, `${client}.sock`)}`, settings),
    stop: (signal = 'SIGTERM') => (child.kill(signal), ended),
  };
}

export const TRANSPORTS = {
  direct: async (deployment, client, options) => deployment.connect(client, options),
  mailbox: (deployment, client, options) => connect(deployment.openMailbox(client), options),
  socket: (deployment, client, options) => connect(deployment.addresses[client], options),
};

/** Starts a deployment for the tests of the enclosing block. The result holds it once they run. */
export function useDeployment(manifest, files = {}) {
  const held = { deployment: undefined, logs: [] };
  beforeAll(async () => {
    held.deployment = await startDeployment(scratchManifest(manifest, files), {
      log: (record) => held.logs.push(record),
    });
  });
  afterAll(() => held.deployment?.stop());
  return held;
}

/**
 * Runs suites against `manifest`, which has the clients and listeners of `emptyManifest`. `routes` lists
 * [transport, encoding] pairs; by default, each transport with a different encoding.
 */
export function runSuites(suites, manifest, { files, routes } = {}) {
  const held = useDeployment(manifest, files);
  const pairs = routes ?? Object.keys(TRANSPORTS).map((transport, index) => [transport, ENCODINGS[index]]);
  const names = Object.entries(manifest.services).flatMap(([name, node]) => [
    name,
    node.compatible.split(',')[1],
  ]);
  for (const [transport, encoding] of pairs) {
    const as = (client) => async () => (await TRANSPORTS[transport](held.deployment, client)).transport;
    const settings = { encoding: ENCODINGS.indexOf(encoding) };
    const target = { connect: as('a'), connectOther: as('b'), settings, client: CLIENT_A, scratch: true };
    for (const suite of suites) {
      for (const service of suite.services.filter((name) => names.includes(name))) {
        describe(`${suite.group} on ${service}, ${transport}, ${encoding}`, () => {
          test.each(Object.entries(suite.tests))('%s', async (_name, body) => {
            const skipped = await runTest(body, service, target);
            if (skipped) throw new Error(`This deployment should fit the test, but ${skipped}.`);
          });
        });
      }
    }
  }
}
