import com.itextpdf.text.Rectangle;
import com.itextpdf.text.pdf.*;
import com.itextpdf.text.pdf.security.*;
import java.io.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.*;
import org.apache.pdfbox.cos.*;
import org.apache.pdfbox.pdmodel.*;
import org.apache.pdfbox.pdmodel.common.PDRectangle;
import org.apache.pdfbox.pdmodel.interactive.annotation.*;
import org.apache.pdfbox.pdmodel.interactive.digitalsignature.*;
import org.apache.pdfbox.pdmodel.interactive.form.*;

/**
 * Signs PDFs with PDFBox or iText. Each line of input is a request, in the order of the fields
 * below, and is answered with one line. The folder holds in.pdf, key.der and chain.pem.
 */
public class Signer {
    final String tool, field;
    final int certify;
    final boolean paint;
    // The page from 0, then left, bottom, right and top. Null for no stamp of its own.
    final float[] stamp;
    final Path folder;
    final PrivateKey key;
    final Certificate[] chain;

    public static void main(String[] arguments) throws IOException {
        var requests = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = requests.readLine()) != null; ) {
            try {
                new Signer(line.split("\t")).sign();
                System.out.println("signed");
            } catch (Exception error) {
                error.printStackTrace();
                System.out.println("failed");
            }
        }
    }

    Signer(String[] request) throws Exception {
        tool = request[0];
        field = request[1];
        certify = Integer.parseInt(request[2]);
        paint = Boolean.parseBoolean(request[3]);
        folder = Path.of(request[4]);
        stamp = request.length > 5 ? new float[5] : null;
        for (int at = 5; at < request.length; at++) stamp[at - 5] = Float.parseFloat(request[at]);
        key = KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(read("key.der")));
        chain = java.security.cert.CertificateFactory.getInstance("X.509")
            .generateCertificates(new ByteArrayInputStream(read("chain.pem")))
            .toArray(new Certificate[0]);
    }

    byte[] read(String name) throws IOException {
        return Files.readAllBytes(folder.resolve(name));
    }

    void sign() throws Exception {
        var out = new ByteArrayOutputStream();
        if (tool.equals("itext")) withIText(out);
        else withPdfBox(out);
        Files.write(folder.resolve("out.pdf"), out.toByteArray());
    }

    void withIText(OutputStream out) throws Exception {
        var stamper = PdfStamper.createSignature(new PdfReader(read("in.pdf")), out, '\0', null, true);
        var look = stamper.getSignatureAppearance();
        look.setCertificationLevel(certify);
        if (stamp == null) look.setVisibleSignature(field);
        else look.setVisibleSignature(
            new Rectangle(stamp[1], stamp[2], stamp[3], stamp[4]), (int) stamp[0] + 1, field);
        if (paint) {
            stamper.getOverContent(1).rectangle(0, 0, 300, 300);
            stamper.getOverContent(1).fill();
        }
        MakeSignature.signDetached(look, new BouncyCastleDigest(),
            new PrivateKeySignature(key, "SHA-256", null), chain, null, null, null, 0,
            MakeSignature.CryptoStandard.CADES);
    }

    void withPdfBox(OutputStream out) throws Exception {
        try (var document = PDDocument.load(read("in.pdf"))) {
            var signature = new PDSignature();
            signature.setFilter(PDSignature.FILTER_ADOBE_PPKLITE);
            signature.setSubFilter(PDSignature.SUBFILTER_ADBE_PKCS7_DETACHED);
            signature.setSignDate(Calendar.getInstance());
            if (certify > 0) certify(document, signature);
            if (paint) paint(document);
            var form = document.getDocumentCatalog().getAcroForm(null);
            if (form.getField(field) != null) form.getField(field).getCOSObject().setItem(COSName.V, signature);
            var options = new SignatureOptions();
            if (stamp != null) options.setPage((int) stamp[0]);
            document.addSignature(signature, this::cms, options);
            if (stamp != null) draw(document, form.getFields().get(form.getFields().size() - 1));
            document.saveIncremental(out);
        }
    }

    void certify(PDDocument document, PDSignature signature) {
        COSDictionary limits = new COSDictionary(), reference = new COSDictionary(), perms = new COSDictionary();
        limits.setName(COSName.TYPE, "TransformParams");
        limits.setInt(COSName.P, certify);
        limits.setName(COSName.V, "1.2");
        reference.setName(COSName.TYPE, "SigRef");
        reference.setName("TransformMethod", "DocMDP");
        reference.setItem("TransformParams", limits);
        var references = new COSArray();
        references.add(reference);
        signature.getCOSObject().setItem("Reference", references);
        perms.setItem("DocMDP", signature);
        document.getDocumentCatalog().getCOSObject().setItem("Perms", perms);
    }

    void paint(PDDocument document) throws IOException {
        var page = document.getPage(0);
        try (var content = new PDPageContentStream(document, page, PDPageContentStream.AppendMode.APPEND, false)) {
            content.addRect(0, 0, 300, 300);
            content.fill();
        }
        page.getCOSObject().setNeedToBeUpdated(true);
    }

    void draw(PDDocument document, PDField added) throws IOException {
        float width = stamp[3] - stamp[1], height = stamp[4] - stamp[2];
        var drawing = new PDAppearanceStream(document);
        drawing.setBBox(new PDRectangle(width, height));
        drawing.setResources(new PDResources());
        try (var content = new PDPageContentStream(document, drawing)) {
            content.addRect(1, 1, width - 2, height - 2);
            content.stroke();
        }
        var widget = added.getWidgets().get(0);
        widget.setRectangle(new PDRectangle(stamp[1], stamp[2], width, height));
        var page = document.getPage((int) stamp[0]);
        if (!page.getAnnotations().contains(widget)) page.getAnnotations().add(widget);
        page.getCOSObject().setNeedToBeUpdated(true);
        widget.getAppearance().setNormalAppearance(drawing);
    }

    byte[] cms(InputStream content) throws IOException {
        try {
            var cms = new PdfPKCS7(key, chain, "SHA-256", null, new BouncyCastleDigest(), false);
            byte[] digest = MessageDigest.getInstance("SHA-256").digest(content.readAllBytes());
            var standard = MakeSignature.CryptoStandard.CMS;
            byte[] attributes = cms.getAuthenticatedAttributeBytes(digest, null, null, standard);
            cms.update(attributes, 0, attributes.length);
            return cms.getEncodedPKCS7(digest, null, null, null, standard);
        } catch (GeneralSecurityException error) {
            throw new IOException(error);
        }
    }
}
