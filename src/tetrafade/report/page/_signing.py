"""What makes the page a document to sign: its particulars, its verdict and the signatures."""

import base64
from collections.abc import Sequence
from dataclasses import replace

from tetrafade.analysis.result import Result
from tetrafade.project.particulars import Particulars
from tetrafade.report.page.blocks import Block, Facts, Fold, Section, Signatures, Text
from tetrafade.report.text import coverage_text, job_text, sentences, verdict_text


def signing_section(result: Result, particulars: Particulars) -> Section:
    blocks: list[Block] = [Facts(job_text.facts(result, particulars))]
    if test := result.overall.acceptance:
        verdict = f"{verdict_text.headline(test)}. {test.reason}"
        blocks.append(Text(f"The rule: {verdict_text.rule(test)}"))
        blocks.append(Text(verdict, coverage_text.VERDICT_TONES[test.verdict]))
    if result.synthetic:
        blocks.append(Text(sentences.SYNTHETIC, "unsure"))
    said = particulars.said
    tester = "Tested by" + f", for {said.get('firm')}" * bool(said.get("firm"))
    customer = "Received by" + f", for {said.get('customer')}" * bool(said.get("customer"))
    signers = [(tester, said.get("tester", "")), (customer, "")]
    return Section("Sign-off", [*blocks, Signatures(signers)])


def logo_address(particulars: Particulars) -> str:
    png = particulars.logo_png
    return f"data:image/png;base64,{base64.b64encode(png).decode()}" if png else ""


def for_the_customer(blocks: Sequence[Block]) -> list[Block]:
    """The blocks without their advice on flags. The command that made the report stays."""

    def plain(block: Block) -> Block:
        if isinstance(block, Fold):
            return replace(block, blocks=for_the_customer(block.blocks))
        if isinstance(block, Text) and block.style != "code":
            return replace(block, text=job_text.for_the_customer(block.text))
        return block

    return list(map(plain, blocks))
