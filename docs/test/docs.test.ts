import { describe, expect, test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';
import { findProgram, testIf } from '../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { blocksOf, Reader, ROOT } from './examples.js';

const OUTSIDE_PROGRAMS =
  /(?<=^|[|(;] *)(openssl|dtc|sgdisk|sfdisk|nbdcopy|nbdinfo|qemu-img|curl|gcc|protoc|python3)\b/gm;
const pages = ['.', 'docs'].flatMap((folder) =>
  fs
    .readdirSync(path.join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => path.join(folder, name)),
);

describe.each(pages)('%s', (page) => {
  const markdown = fs.readFileSync(path.join(ROOT, page), 'utf8');
  // Blocks marked "checkout" install, build or test this checkout, which CI itself does.
  const blocks = blocksOf(markdown).filter(({ marks }) => !marks.includes('checkout'));
  const programs = blocks
    .filter(({ language }) => language === 'sh')
    .flatMap(({ code }) => code.match(OUTSIDE_PROGRAMS) ?? []);

  if (blocks.some(({ language }) => ['sh', 'ts', 'js'].includes(language))) {
    const follow = async () => {
      const reader = new Reader(scratchFolder());
      try {
        for (const block of blocks) await expect(reader.follow(block)).resolves.toBeUndefined();
      } finally {
        reader.finish();
      }
    };
    testIf(programs.every(findProgram), programs.join(', '))('examples run', follow, 180_000);
  }

  test('links lead somewhere', () => {
    const targets = [...markdown.replace(/^```[^]*?^```$/gm, '').matchAll(/\]\((?!\w+:)([^)#]+)/g)].map(
      (match) => match[1],
    );
    expect(targets.filter((target) => !fs.existsSync(path.join(ROOT, path.dirname(page), target)))).toEqual(
      [],
    );
  });
});
