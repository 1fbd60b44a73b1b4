/** SIGHUP asks for a reload. A signal that arrives during startup is handled once the service has started. */
class SighupHandler {
  private isPending = false;
  private reload: (() => void) | undefined;

  listen(): void {
    process.on('SIGHUP', () => this.note());
  }

  note(): void {
    if (this.reload) this.reload();
    else this.isPending = true;
  }

  answerWith(reload: () => void): void {
    this.reload = reload;
    if (this.isPending) reload();
  }
}

export const sighup = new SighupHandler();
