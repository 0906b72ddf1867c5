// Tests import source paths and get the built modules, because workers and child processes can only run those.
const fs = require('node:fs');
const path = require('node:path');

const root = path.resolve(__dirname, '../..');

module.exports = (request, options) => {
  if (request.startsWith('.') && request.endsWith('.js')) {
    const target = path.relative(root, path.resolve(options.basedir, request));
    const source = path.join(root, target.replace(/\.js$/, '.ts'));
    if (!target.startsWith('..') && fs.existsSync(source)) {
      return target.split(path.sep).includes('test') ? source : path.join(root, 'dist', target);
    }
  }
  return options.defaultResolver(request, options);
};
