import { expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { publishUpdate } from '../../../../components/firmware/delivery/publish.js';
import { PRIVATE_PEM, PUBLIC_PEM, release } from '../../../../components/firmware/test/firmware.js';
import { dropAfter, webServer } from '../../../../components/firmware/test/web-server.js';
import { scratchFolder } from '../../../../components/testing/test/scratch.js';
import { CERTS } from '../../../../deployments/test/certificates.js';
import { trustwire } from '../../../../deployments/test/harness.js';

function inFolder(files) {
  const cwd = scratchFolder(files);
  return {
    cwd,
    run: (line, options?) => trustwire(line.split(' '), { cwd, ...options }),
    text: (file) => fs.readFileSync(path.join(cwd, file), 'latin1'),
  };
}

test('patch apply is safe when source and target are the same file, and a bad patch leaves no output', async () => {
  const { cwd, run, text } = inFolder({
    old: '0123456789',
    swap: Buffer.from('a7a404a7a304a7a209a7a304', 'hex'),
    cut: Buffer.from('a7a309a7a3', 'hex'),
  });
  expect(await run('patch apply old cut old --buffer-size 1')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/cut short/),
  });
  expect(await run('patch apply old cut - --buffer-size 1')).toMatchObject({ status: 1, stdout: '' });
  expect((await run('patch apply old swap old --buffer-size 1')).status).toBe(0);
  expect([text('old'), fs.readdirSync(cwd).sort()]).toEqual(['5678901234', ['cut', 'old', 'swap']]);
});

test('image sign keeps Intel HEX firmware at its address, with the header before it', async () => {
  const { run, text } = inFolder({
    'app.hex': ':02820000AABB17\r\n:00000001FF\r\n',
    key: PRIVATE_PEM,
    pub: PUBLIC_PEM,
  });
  expect((await run('image sign app.hex out.hex --version 1.2.3+4')).status).toBe(2);
  await run('image sign app.hex out.hex --key key --version 1.2.3+4');
  expect(text('out.hex')).toMatch(/^:108000003DB8F396[^]*^:10820000AABB/m);
  expect(JSON.parse((await run('image verify out.hex --key pub --json')).stdout)).toMatchObject({
    verified: true,
    version: '1.2.3+4',
  });
});

async function deviceAndSite(tls?) {
  const manifest = fs.readFileSync(
    new URL('../../../../deployments/fwu/in-process/manifest.json', import.meta.url),
  );
  const { cwd, run } = inFolder({ 'manifest.json': manifest, 'keys/vendor.pem': PUBLIC_PEM });
  const image = await release(1);
  await publishUpdate(path.join(cwd, 'site'), image, { name: 'app' });
  const site = await webServer(path.join(cwd, 'site'), tls);
  const pull = `update pull ${site.url} --manifest manifest.json --retries 0 --accept --json`;
  return { run, image, site, pull };
}

test('update pull over HTTPS needs a certificate that it trusts', async () => {
  const [cert, key] = ['crt', 'key'].map((ending) => fs.readFileSync(`${CERTS}/server.${ending}`));
  const { run, image, pull } = await deviceAndSite({ cert, key });
  expect(await run(pull)).toMatchObject({ status: 1, stderr: expect.stringMatching(/certificate/i) });
  const trusting = await run(pull, { env: { NODE_EXTRA_CA_CERTS: `${CERTS}/ca.crt` } });
  expect([trusting.status, JSON.parse(trusting.stdout).installed[0].downloaded]).toEqual([0, image.length]);
});

test('an interrupted update pull reports its result code, and the next run resumes it', async () => {
  const { run, image, site, pull } = await deviceAndSite();
  site.intercept = (file, response, bytes) => file === 'app.bin' && dropAfter(1000, response, bytes);
  const failed = await run(pull);
  expect([failed.status, JSON.parse(failed.stdout).code]).toEqual([1, 2]);
  expect(failed.stderr).toMatch(/^SWUP_HTTP_BIN \(2\): .*dropped/);
  site.intercept = undefined;
  const resumed = await run(pull);
  expect([resumed.status, JSON.parse(resumed.stdout).installed[0].downloaded]).toEqual([
    0,
    image.length - 1000,
  ]);
});
