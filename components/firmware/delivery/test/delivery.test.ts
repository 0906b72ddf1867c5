import { describe, expect, test } from '@jest/globals';
import { verify } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { FirmwareUpdate } from '../../../service/firmware-update/client/firmware-update.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { createPatch } from '../../patch/create.js';
import { Board } from '../../test/board.js';
import { release, STRANGER, VENDOR, withFlippedByte } from '../../test/firmware.js';
import { dropAfter, webServer } from '../../test/web-server.js';
import { publishUpdate } from '../publish.js';
import { pullUpdate } from '../pull.js';

const sumOf = (bytes) => bytes.reduce((sum, byte) => sum + byte, 0) % 65536;
const PAGE = '<!DOCTYPE html>\n<html><body>Please log in</body></html>';

/** A device that runs release 1, and a server that has release 2 with a delta. */
async function setUp(settings = {}, first = {}) {
  const board = await Board.provisioned(settings, first);
  const folder = scratchFolder();
  const publish = (image, options = {}) =>
    publishUpdate(folder, image, { name: 'app', key: VENDOR.privateKey, ...options });
  await publish(await release(1, first));
  const image = await release(2, first);
  const { deltas } = await publish(image);
  const site = await webServer(folder);
  return {
    board,
    folder,
    site,
    image,
    publish,
    patch: deltas[0].file,
    read: (file) => fs.readFileSync(path.join(folder, file)),
    write: (file, bytes) => fs.writeFileSync(path.join(folder, file), bytes),
    remove: (file) => fs.rmSync(path.join(folder, file)),
    pull: (options = {}, url = site.url) => pullUpdate(board.client, url, { retries: 0, ...options }),
  };
}

describe('publishing', () => {
  test('writes the image, its version line, a signature and a delta from each earlier release', async () => {
    const { folder, publish, read, patch } = await setUp();
    const image = await release(3, { version: '3.14.159+2' });
    const { deltas } = await publish(image);
    expect(read('app.bin')).toEqual(image);
    expect(String(read('app.txt'))).toBe(`200301400159,${sumOf(image)},${image.length}\n`);
    expect(verify('sha256', image, VENDOR.publicKey, read('app.sig'))).toBe(true);
    expect(deltas.map(({ from }) => from).sort()).toEqual(['1.0.0+0', '2.0.0+0']);
    expect(fs.readdirSync(folder)).not.toContain(patch);
  });

  test.each([
    [() => release(3, { version: '2' }), {}, /raise the version/],
    [() => release(3, { key: null }), { key: undefined }, /not signed/],
    [() => release(3, { key: STRANGER.privateKey }), {}, /another key/],
    [async () => withFlippedByte(await release(3), 600), { key: undefined }, /does not match its hash/],
    [() => release(3), { name: '../app' }, /cannot name an update/],
  ])('refuses bad release %#, and leaves the folder as it was', async (make, options, message) => {
    const { folder, publish } = await setUp();
    const before = fs.readdirSync(folder, { recursive: true });
    await expect(publish(await make(), options)).rejects.toThrow(message);
    expect(fs.readdirSync(folder, { recursive: true })).toEqual(before);
  });
});

describe('pulling', () => {
  test('prefers the delta, and then finds the same version', async () => {
    const { board, site, pull, patch, read, image } = await setUp();
    const steps = new Set();
    expect(await pull({ onProgress: ({ step }) => steps.add(step) })).toMatchObject({
      code: 0,
      result: 'SWUP_OK',
      installed: [
        { component: 'app', from: '1.0.0+0', to: '2.0.0+0', via: 'delta', downloaded: read(patch).length },
      ],
    });
    expect(await board.client.readImage('app', 0, 1 << 20)).toEqual(image);
    expect([...steps]).toEqual(['download', 'install']);
    expect(await pull()).toMatchObject({ code: 1, result: 'SWUP_SAME_VER', ok: true });
    expect(site.requests).toEqual(['app.txt', 'app.sig', patch, 'app.txt']);
  });

  test('can leave the reboot for later, and will not pile one update on another', async () => {
    const { board, pull } = await setUp();
    await pull({ reboot: 'later' });
    expect(await board.summary()).toBe('1 staged');
    expect(await pull()).toMatchObject({ code: 3, message: expect.stringMatching(/waits for a reboot/) });
  });

  test('falls back to the full image from a missing delta, and from one for another base', async () => {
    const missing = await setUp();
    missing.remove(missing.patch);
    expect((await missing.pull()).installed).toMatchObject([{ via: 'full', deltaProblem: undefined }]);
    const { pull, write, patch, image } = await setUp();
    write(patch, await createPatch(await release(7), image));
    expect((await pull()).installed).toMatchObject([
      { via: 'full', deltaProblem: expect.stringMatching(/made for another/) },
    ]);
  });

  test('downgrades, unless the security counter forbids it', async () => {
    const { board, pull, publish } = await setUp({}, { securityCounter: 4 });
    await publish(await release(3, { version: '0.9', securityCounter: 3 }));
    expect(await pull()).toMatchObject({ code: 6, message: expect.stringMatching(/security counter 3/) });
    await publish(await release(3, { version: '0.8', securityCounter: 4 }));
    await pull();
    expect(await board.summary()).toBe('0 trial');
  });

  test.each([
    [false, true, 6],
    [true, false, 6],
    [true, true, 0],
  ])(
    'an unsigned update, allowed by the manifest (%s) and the option (%s), gives %i',
    async (byManifest, allowUnsigned, code) => {
      const { pull, publish } = await setUp({ allowUnsigned: byManifest });
      await publish(await release(3, { key: null }), { key: undefined, allowUnsigned: true });
      expect((await pull({ allowUnsigned })).code).toBe(code);
    },
  );

  test('reads a version file that was written by hand, under another name', async () => {
    const { board, site, pull, write, image } = await setUp();
    write('Sensor.bin', image);
    write('Sensor.txt', Buffer.from(`\ufeff58, ${sumOf(image)}, ${image.length}\r\n`, 'utf16le'));
    expect((await pull({}, `${site.url}Sensor.txt`)).code).toBe(0);
    await board.client.accept();
    expect((await pull({ name: 'Sensor' })).code).toBe(1);
  });

  test('updates several components together or not at all', async () => {
    const { board, pull, publish, write, read } = await setUp({ names: ['app', 'radio'] });
    await publish(await release(3, { dependencies: [{ component: 1, minimumVersion: '2' }] }));
    expect(await pull()).toMatchObject({ code: 4, message: expect.stringMatching(/needs radio 2.0.0/) });
    await publish(await release(2), { name: 'radio' });
    const radio = read('radio.bin');
    write('radio.bin', withFlippedByte(radio, 600));
    expect((await pull()).code).toBe(6);
    expect(await (await board.powerOn()).summary()).toMatch(/^1 \w+, 1 \w+$/);
    write('radio.bin', radio);
    await pull();
    expect(await board.summary()).toBe('3 trial, 2 trial');
  });

  test('follows redirects', async () => {
    const { site, pull } = await setUp();
    site.intercept = (file, response) =>
      file.startsWith('old/') && response.writeHead(302, { location: `../${file.slice(4)}` }).end();
    expect((await pull({}, `${site.url}old`)).code).toBe(0);
  });

  test('tells a client that may not update before it downloads', async () => {
    const { board, site } = await setUp();
    const result = await pullUpdate(new FirmwareUpdate(board.callerFor('guest')), site.url);
    expect([result.code, site.requests]).toEqual([5, ['app.txt']]);
  });

  test('can be aborted, and refuses an address that is not HTTP', async () => {
    const { site, pull } = await setUp();
    const controller = new AbortController();
    site.intercept = (file) => file.endsWith('.patch') && (controller.abort(), true);
    await expect(pull({ signal: controller.signal })).rejects.toMatchObject({ name: 'AbortError' });
    await expect(pull({}, 'site/app.txt')).rejects.toThrow(/http:\/\/ or https:\/\//);
  });
});

describe('resuming', () => {
  test('goes on with Range after each dropped connection', async () => {
    const { site, pull, image } = await setUp();
    site.intercept = (file, response, bytes) =>
      file === 'app.bin' && bytes.length > 1500 && dropAfter(1500, response, bytes);
    expect((await pull({ delta: false, retries: 1 })).installed).toMatchObject([
      { downloaded: image.length },
    ]);
    expect(site.requests.slice(2)).toEqual(['app.bin', 'app.bin bytes=1500-', 'app.bin bytes=3000-']);
  });

  async function interrupted() {
    const setup = await setUp();
    const options = { delta: false, downloadDirectory: scratchFolder() };
    setup.site.intercept = (file, response, bytes) => file === 'app.bin' && dropAfter(1000, response, bytes);
    expect((await setup.pull(options)).code).toBe(2);
    setup.site.intercept = undefined;
    setup.site.requests.length = 0;
    const finish = async () => {
      expect((await setup.pull(options)).code).toBe(0);
      expect(fs.readdirSync(options.downloadDirectory)).toEqual([]);
      return setup.site.requests.slice(2);
    };
    return {
      ...setup,
      finish,
      kept: path.join(options.downloadDirectory, fs.readdirSync(options.downloadDirectory)[0]),
    };
  }

  test('goes on in a later run', async () => {
    expect(await (await interrupted()).finish()).toEqual(['app.bin bytes=1000-']);
  });

  test('copes with a server that ignores Range', async () => {
    const { site, finish } = await interrupted();
    site.supportsRange = false;
    expect(await finish()).toEqual(['app.bin bytes=1000-']);
  });

  test('starts again when the release has changed', async () => {
    const { publish, finish } = await interrupted();
    await publish(await release(3));
    expect(await finish()).toEqual(['app.bin']);
  });

  test('starts again when the kept part is damaged', async () => {
    const { kept, finish } = await interrupted();
    fs.writeFileSync(kept, Buffer.alloc(1000));
    expect(await finish()).toEqual(['app.bin bytes=1000-', 'app.bin']);
  });
});

describe('a failed pull names its cause and writes nothing', () => {
  const replace = ({ write, remove, patch }, image) => {
    remove(patch);
    write('app.bin', image);
    write('app.txt', `9,${sumOf(image)},${image.length}`);
  };
  const answer =
    (name, respond) =>
    ({ site, remove, patch }) => {
      remove(patch);
      site.intercept = (file, response, bytes) => file === name && (respond(response, bytes), true);
    };

  test.each(
    [
      [
        'a changed byte',
        6,
        /checksum/,
        answer('app.bin', (response, bytes) => response.end(withFlippedByte(bytes, 600))),
      ],
      [
        'a changed byte with its checksum',
        6,
        /does not match its hash/,
        (setup) => replace(setup, withFlippedByte(setup.image, 600)),
      ],
      [
        'a wrong key',
        6,
        /another key/,
        async (setup) => replace(setup, await release(2, { key: STRANGER.privateKey })),
      ],
      [
        'a wrong detached signature',
        6,
        /detached signature/,
        ({ write, read }) => write('app.sig', withFlippedByte(read('app.sig'), 20)),
      ],
      ['a file that is no image', 6, /not an MCUboot image/, (setup) => replace(setup, Buffer.alloc(99))],
      [
        'a patch for another base',
        9,
        /404.*made for another/,
        async ({ write, remove, patch, image }) => {
          write(patch, await createPatch(await release(0), image));
          remove('app.bin');
        },
      ],
      [
        'an oversized image',
        8,
        /too large: app has room for 8192/,
        async (setup) => replace(setup, await release(2, { size: 9000 })),
      ],
      [
        'more bytes than were stated',
        6,
        /larger than/,
        answer('app.bin', (response) => response.write(Buffer.alloc(99999))),
      ],
      ['an HTML page for the image', 6, /HTML page/, answer('app.bin', (response) => response.end(PAGE))],
      ['an HTML page for the version', 7, /HTML page/, answer('app.txt', (response) => response.end(PAGE))],
      [
        'a garbled version file',
        7,
        /three numbers/,
        ({ write }) => write('app.txt', Buffer.of(0xff, 0xff, 0x31)),
      ],
      [
        'a dropped connection',
        2,
        /dropped, after 700 bytes/,
        answer('app.bin', (response, bytes) => dropAfter(700, response, bytes)),
      ],
      ['a server error', 2, /answered 503/, answer('app.bin', (response) => response.writeHead(503).end())],
      ['a missing version file', 9, /app.txt answered 404/, ({ remove }) => remove('app.txt')],
      [
        'endless redirects',
        7,
        /more than 10 times/,
        answer('app.txt', (response) => response.writeHead(301, { location: 'app.txt' }).end()),
      ],
      [
        'a redirect to another scheme',
        7,
        /not HTTP/,
        answer('app.txt', (response) => response.writeHead(301, { location: 'about:blank' }).end()),
      ],
      ['a silent server', 7, /timed out after 30 ms/, answer('app.txt', () => {}), { timeout: 30 }],
      [
        'a server that stalls',
        7,
        /timed out after 30 ms/,
        answer('app.txt', (response) => response.write('2')),
        { timeout: 30 },
      ],
    ].map(([name, code, message, spoil, options = {}]) => ({ name, code, message, spoil, options })),
  )('$name', async ({ code, message, spoil, options }) => {
    const setup = await setUp();
    await spoil(setup);
    const flash = setup.board.flash.image();
    const result = await setup.pull(
      options,
      `${setup.site.url.replace('//', '//user:secret@')}?token=secret`,
    );
    expect(result).toMatchObject({ ok: false, code, message: expect.stringMatching(message) });
    expect(result.message).not.toContain('secret');
    expect(setup.board.flash.image().equals(flash)).toBe(true);
  });
});
