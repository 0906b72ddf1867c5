import { expect, test } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { startDeployment } from '../../../deployments/api/index.js';
import { CLIENT_A, emptyManifest, scratchManifest, trustwire } from '../../../deployments/test/harness.js';

const flash = {
  compatible: 'trustwire,file-block-store',
  path: 'flash.img',
  'block-size': 512,
  'num-blocks': 512,
};
const manifestWith = (store) => ({
  ...emptyManifest(),
  services: { ps: { compatible: 'trustwire,protected-storage', store, administrators: '&b' } },
});

function deployment(files) {
  const file = scratchManifest(manifestWith({ compatible: 'trustwire,flash-store', backend: flash }), files);
  const cwd = path.dirname(file);
  return {
    cwd,
    image: path.join(cwd, 'flash.img'),
    store: (line, input) => trustwire(['store', ...line.split(' '), '--manifest', file], { cwd, input }),
    async running(work, manifest = file) {
      const started = await startDeployment(manifest, { log: () => {} });
      return work(started.connect('a').protectedStorage).finally(() => started.stop());
    },
  };
}

test('set, get, info, list, remove and the commands of an administrator', async () => {
  const { cwd, store, running } = deployment();
  const data = randomBytes(3000);
  await running(async (storage) => {
    expect((await store('set 0xffffffffffffffff --write-once', data)).status).toBe(0);
    await storage.set(2, 'hello');
    const [whole, part, info, list, refused, usage, clients] = await Promise.all(
      [
        'get 18446744073709551615',
        'get 2 --offset 1 --size 3 --out part',
        'info 2 --json',
        'list --service ps',
        'remove 0xffffffffffffffff',
        'set 2 file --text both',
        'clients --client b',
      ].map((line) => store(line)),
    );
    expect(whole.bytes.equals(data)).toBe(true);
    const file = path.join(cwd, 'part');
    expect([part.status, fs.readFileSync(file, 'utf8'), fs.statSync(file).mode & 0o777]).toEqual([
      0,
      'ell',
      0o600,
    ]);
    expect(JSON.parse(info.stdout)).toMatchObject({ uid: 2, size: 5, capacity: 5, writeOnce: false });
    expect(list.stdout).toMatch(/^2 +5 +5 +none\n18446744073709551615 +3000 +3000 +write-once$/m);
    expect([refused.status, refused.stderr]).toEqual([1, expect.stringContaining('[NOT_PERMITTED]')]);
    expect([usage.status, clients.stdout]).toEqual([2, `${CLIENT_A}\n`]);
    expect((await store(`remove-client ${CLIENT_A} --client b`)).stdout).toBe('Objects removed: 2\n');
  });
});

test('check names damaged objects and changes nothing, and repair mends what parity covered', async () => {
  const { image, store, running } = deployment();
  await running(async (storage) => {
    await storage.set(1, 'one flip', { noConfidentiality: true });
    await storage.set(2, 'two flips'.repeat(100), { noConfidentiality: true });
    await storage.set(3, 'intact');
  });
  const bytes = fs.readFileSync(image);
  const second = bytes.indexOf('two flips');
  for (const at of [bytes.indexOf('one flip'), second, second + 512]) bytes[at] ^= 1;
  fs.writeFileSync(image, bytes);

  const checked = await store('check --json');
  const corrupt = { client: CLIENT_A, uid: 2, fault: 'corrupt' };
  expect(checked.status).toBe(1);
  expect(JSON.parse(checked.stdout)).toMatchObject([
    { service: 'ps', healthy: false, objects: 3, damaged: [{ uid: 1, fault: 'weakened' }, corrupt] },
  ]);
  expect(fs.readFileSync(image).equals(bytes)).toBe(true);
  expect(JSON.parse((await store('repair --json')).stdout)).toMatchObject([
    { problems: [], damaged: [corrupt] },
  ]);
});

test('a restored backup is refused until it is accepted', async () => {
  const { image, store, running } = deployment();
  await running((storage) => storage.set(1, 'backed up'));
  const backup = fs.readFileSync(image);
  await running((storage) => storage.set(1, 'newer'));
  fs.writeFileSync(image, backup);
  await expect(running()).rejects.toThrow(/older.*store accept/);
  expect((await store('accept')).stdout).toBe('ps: accepted\n');
  expect(String(Buffer.from(await running((storage) => storage.get(1))))).toBe('backed up');
});

test('migrate, within one state folder, replaces nothing and can be repeated', async () => {
  const next = manifestWith({ compatible: 'trustwire,directory-store', path: 'objects' });
  const { cwd, running } = deployment({ 'next.json': next });
  const migrate = (from, to) => trustwire(['store', 'migrate', '--from', from, '--to', to], { cwd });
  await running((storage) => Promise.all([storage.set(1, 'moved'), storage.set(2, 'changed')]));
  expect((await migrate('manifest.json', 'next.json')).stdout).toBe(
    'ps: 2 copied, 0 already there, 0 skipped\n',
  );

  // The same objects but one, under a counter of their own.
  const other = deployment();
  await other.running((storage) => Promise.all([storage.set(1, 'moved'), storage.set(2, 'other')]));
  expect(await migrate(path.join(other.cwd, 'manifest.json'), 'next.json')).toMatchObject({
    status: 1,
    stdout: `ps: 0 copied, 1 already there, 1 skipped\n  object 2 of client ${CLIENT_A}: different in the target\n`,
  });
  expect(String(Buffer.from(await running((storage) => storage.get(2), path.join(cwd, 'next.json'))))).toBe(
    'changed',
  );
});
