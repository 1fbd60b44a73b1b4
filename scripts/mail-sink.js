// A mail server for trying things out. It prints each mail, and delivers none.
import { ensureInstalled } from './project.js';

ensureInstalled({ toBuildOnly: true });
const [{ simpleParser }, { SMTPServer }] = await Promise.all([import('mailparser'), import('smtp-server')]);
const port = Number(process.env.PORT ?? 2525);

new SMTPServer({
  disabledCommands: ['AUTH', 'STARTTLS'],
  disableReverseLookup: true,
  onData(stream, { envelope }, done) {
    const to = envelope.rcptTo.map(({ address }) => address).join(', ');
    simpleParser(stream).then(({ subject, text }) => {
      console.log(`\nTo: ${to}\nSubject: ${subject}\n\n${text}`);
      done();
    }, done);
  },
})
  .on('error', (error) => console.error(error.message))
  .listen(port, '127.0.0.1', () =>
    console.log(`Mail to 127.0.0.1:${port} is printed here. Ctrl-C stops it.`),
  );
