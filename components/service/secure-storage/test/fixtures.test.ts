import { expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { startDeployment } from '../../../../deployments/api/index.js';
import { scratchManifest } from '../../../../deployments/test/harness.js';
import { contentsOf, FIXTURE_CONTENTS, FIXTURE_HUK, fixtureManifest } from './fixture-manifest.js';

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const flash = {
  compatible: 'trustwire,file-block-store',
  path: 'flash.img',
  'block-size': 512,
  'num-blocks': 64,
};
const directoryFiles = () =>
  Object.fromEntries(
    fs
      .readdirSync(fixture('directory-v1'))
      .map((name) => [`objects/${name}`, fs.readFileSync(fixture(`directory-v1/${name}`))]),
  );

// The directory was left in the middle of its last commit, with a journal and a staged file.
test.each([
  [
    'flash',
    { compatible: 'trustwire,flash-store', backend: flash },
    () => ({ 'flash.img': gunzipSync(fs.readFileSync(fixture('flash-v1.img.gz'))) }),
  ],
  ['directory', { compatible: 'trustwire,directory-store', path: 'objects' }, directoryFiles],
])('version 1 of the %s format opens', async (_name, store, files) => {
  const manifest = fixtureManifest(store);
  const file = scratchManifest({ ...manifest, services: {} }, { 'huk.key': FIXTURE_HUK, ...files() });
  const bare = await startDeployment(file);
  await bare.platform.counter('storage-751bf801-3dde-4768-a514-0f10aeed1790').advanceTo(9n);
  await bare.stop();
  const deployment = await startDeployment(manifest, { directory: path.dirname(file) });
  expect(await contentsOf(deployment.connect().protectedStorage).finally(() => deployment.stop())).toEqual(
    FIXTURE_CONTENTS,
  );
});
